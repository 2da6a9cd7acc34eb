-- Every read and write of a job. Redis runs a script atomically, so these hold whatever the callers do:
--   * a job is in the index of its status and in no other; in `queue` only while queued; in `leases`
--     only while running;
--   * only the holder of the current token writes to a running job;
--   * a finished job never changes, until it is removed.
-- ARGV is an operation, then pairs of name and value. Times are milliseconds on Redis's own clock.

local PREFIX = 'mimoplace:'
local QUEUE, LEASES, EXPIRY = PREFIX .. 'queue', PREFIX .. 'leases', PREFIX .. 'expiry'
local WORKERS, METRICS, CHANGES = PREFIX .. 'workers', PREFIX .. 'metrics', PREFIX .. 'changes'
local STANDBY = PREFIX .. 'standby'
local MAX_ATTEMPTS = 3
local PAGE_BYTES = 8 * 1024 * 1024
local BUCKETS = {0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3600, 14400}

local call = redis.call
local args, rows = {}, {}
for i = 2, #ARGV, 2 do
  if ARGV[i] == 'row' then rows[#rows + 1] = ARGV[i + 1] else args[ARGV[i]] = ARGV[i + 1] end
end
local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function job_key(id) return PREFIX .. 'job:' .. id end
local function trace_key(id) return PREFIX .. 'trace:' .. id end
local function index_key(owner, status) return PREFIX .. 'index:' .. owner .. ':' .. (status or 'all') end
local function idempotency_key(owner, key) return PREFIX .. 'idempotency:' .. owner .. ':' .. key end

local function get(id, name) return call('HGET', job_key(id), name) end
local function set(id, ...) call('HSET', job_key(id), ...) end
local function unset(id, ...) call('HDEL', job_key(id), ...) end
local function record(id) return call('HGETALL', job_key(id)) end
local function owned() return get(args.id, 'owner') == args.owner end
local function count(name, by) call('HINCRBY', METRICS, name, by or 1) end

local function announce(id, status)
  if status ~= 'deleted' then call('HINCRBY', job_key(id), 'revision', 1) end
  call('PUBLISH', CHANGES, id .. ' ' .. status)
end

-- A full Redis refuses a script only at its first write, and never refuses a deletion. Starting with
-- one lets accepted jobs run and finish while new ones are turned away.
local function even_when_full() call('DEL', PREFIX .. 'nothing') end

local function observe(name, milliseconds)
  milliseconds = math.max(milliseconds, 0)
  count(name .. ':sum', milliseconds)
  for _, bound in ipairs(BUCKETS) do
    if milliseconds <= bound * 1000 then return count(name .. ':' .. bound) end
  end
  count(name .. ':+Inf')
end

local function unlist(id)
  local status = get(id, 'status')
  if status then call('ZREM', index_key(get(id, 'owner'), status), id) end
  call('ZREM', QUEUE, id)
  call('ZREM', LEASES, id)
end

local function move(id, status)
  local serial = get(id, 'serial')
  unlist(id)
  unset(id, 'token', 'worker', 'heard_at')
  set(id, 'status', status)
  call('ZADD', index_key(get(id, 'owner'), status), serial, id)
  -- By serial, so a job that is put back goes ahead of all that came after it.
  if status == 'queued' then call('ZADD', QUEUE, serial, id) end
  announce(id, status)
end

local function close(id, status)
  move(id, status)
  set(id, 'finished_at', now)
  local retention = tonumber(get(id, 'retention'))
  if retention > 0 then
    set(id, 'expires_at', now + retention)
    call('ZADD', EXPIRY, now + retention, id)
  end
  count('finished:' .. get(id, 'kind') .. ':' .. status)
end

local function remove(id)
  local owner, key = get(id, 'owner'), get(id, 'idempotency_key')
  call('ZREM', EXPIRY, id)
  if not owner then return end
  unlist(id)
  call('ZREM', index_key(owner), id)
  if key then call('DEL', idempotency_key(owner, key)) end
  call('DEL', job_key(id), trace_key(id))
  announce(id, 'deleted')
end

-- Takes a running job from its worker.
local function release(id, reason)
  if get(id, 'cancel') then return close(id, 'cancelled') end
  if tonumber(get(id, 'attempts')) >= MAX_ATTEMPTS then
    set(id, 'error', cjson.encode({code = 'worker_lost', detail =
      'The worker died or hung in each of ' .. MAX_ATTEMPTS .. ' attempts. The usual cause is too ' ..
      'little memory: make the problem smaller, or give the workers more.'}))
    return close(id, 'failed')
  end
  set(id, 'progress', 0)
  move(id, 'queued')
  count('retries:' .. reason)
end

local function write_report()
  set(args.id, 'progress', args.progress)
  if args.best then set(args.id, 'best', args.best) end
  -- Sorted by iteration, so a report that is sent twice is stored once.
  for _, row in ipairs(rows) do
    local space = row:find(' ', 1, true)
    call('ZADD', trace_key(args.id), row:sub(1, space - 1), row:sub(space + 1))
  end
end

local operations = {}

-- Clients --------------------------------------------------------------------------------------------

-- The job that already has the idempotency key, a refusal, or the time.
function operations.admit()
  local id = args.key and call('GET', idempotency_key(args.owner, args.key))
  if id then
    if get(id, 'fingerprint') ~= args.fingerprint then return {'key_reused'} end
    return {'job', record(id)}
  end
  if call('ZCARD', QUEUE) >= tonumber(args.max_queue) then return {'queue_full'} end
  return {'admitted', now}
end

function operations.create()
  -- A frozen Redis runs the command when it wakes, though the client was told long ago that it failed.
  if now > tonumber(args.deadline) then return {'late'} end
  local verdict = operations.admit()
  if verdict[1] ~= 'admitted' then return verdict end
  local id, serial = args.id, call('INCR', PREFIX .. 'serial')
  set(id, 'format', args.format, 'id', id, 'kind', args.kind, 'owner', args.owner, 'serial', serial,
    'request', args.request, 'retention', args.retention, 'created_at', now, 'attempts', 0, 'runs', 0,
    'progress', 0)
  if args.key then
    set(id, 'idempotency_key', args.key, 'fingerprint', args.fingerprint)
    call('SET', idempotency_key(args.owner, args.key), id)
  end
  call('ZADD', index_key(args.owner), serial, id)
  move(id, 'queued')
  count('submitted:' .. args.kind)
  return {'job', record(id)}
end

function operations.get()
  return owned() and record(args.id)
end

function operations.list()
  local limit, page, bytes = tonumber(args.limit), {}, 0
  local below = args.cursor and '(' .. args.cursor or '+inf'
  local ids = call('ZREVRANGEBYSCORE', index_key(args.owner, args.status), below, '-inf', 'LIMIT', 0, limit + 1)
  for i, id in ipairs(ids) do
    if i > limit or bytes > PAGE_BYTES then return {page, get(ids[i - 1], 'serial')} end
    page[i] = record(id)
    for _, text in ipairs(page[i]) do bytes = bytes + #text end
  end
  return {page, false}
end

function operations.trace()
  if not owned() then return false end
  return {get(args.id, 'runs'), call('ZRANGEBYSCORE', trace_key(args.id), '(' .. args.after, '+inf',
    'WITHSCORES', 'LIMIT', 0, args.limit + 1)}
end

function operations.cancel()
  if not owned() then return false end
  even_when_full()
  local status = get(args.id, 'status')
  if status == 'queued' then close(args.id, 'cancelled') end
  if status == 'running' then set(args.id, 'cancel', 1) end
  return record(args.id)
end

function operations.delete()
  if not owned() then return false end
  remove(args.id)
  return true
end

-- Workers --------------------------------------------------------------------------------------------

-- Keeps one free process idle for each running job that has gone quiet. Were they all to start long new
-- jobs, one whose worker has just died would have to wait for them.
local function stands_by()
  local quiet = 0
  for _, id in ipairs(call('ZRANGE', LEASES, 0, -1)) do
    if now - get(id, 'heard_at') > math.max(args.lease / 20, 500) then quiet = quiet + 1 end
  end
  call('ZREM', STANDBY, args.token)
  call('ZREMRANGEBYSCORE', STANDBY, '-inf', now - 1000)
  if call('ZCARD', STANDBY) >= quiet then return false end
  call('ZADD', STANDBY, now, args.token)
  return true
end

local function renew(id)
  set(id, 'heard_at', now)
  call('ZADD', LEASES, now + args.lease, id)
end

function operations.claim()
  -- The reply to an earlier try with this token may have been lost.
  for _, id in ipairs(call('ZRANGE', LEASES, 0, -1)) do
    if get(id, 'token') == args.token then return record(id) end
  end
  local kinds = cjson.decode(args.kinds)
  for _, id in ipairs(call('ZRANGE', QUEUE, 0, 99)) do
    -- During an upgrade, what this worker cannot read is left to a newer one.
    if kinds[get(id, 'kind')] and tonumber(get(id, 'format')) <= tonumber(args.format) then
      even_when_full()
      if not get(id, 'started_at') then
        if stands_by() then return 'stand by' end
        observe('wait', now - get(id, 'created_at'))
      end
      move(id, 'running')
      set(id, 'token', args.token, 'worker', args.worker, 'started_at', now,
        'attempts', get(id, 'attempts') + 1, 'runs', get(id, 'runs') + 1)
      unset(id, 'best')
      call('DEL', trace_key(id))
      renew(id)
      return record(id)
    end
  end
  return false
end

function operations.report()
  if get(args.id, 'token') ~= args.token then return 'lost' end
  even_when_full()
  renew(args.id)
  if args.best or tonumber(args.progress) ~= tonumber(get(args.id, 'progress')) then
    announce(args.id, 'running')
  end
  write_report()
  return get(args.id, 'cancel') and 'cancel' or 'continue'
end

function operations.finish()
  if get(args.id, 'token') ~= args.token then return false end
  even_when_full()
  write_report()
  if args.error then set(args.id, 'error', args.error) end
  if args.result then
    set(args.id, 'result', args.result)
    unset(args.id, 'best')
  end
  observe('solve', now - get(args.id, 'started_at'))
  close(args.id, args.status)
  return true
end

function operations.hand_back()
  local released = {}
  even_when_full()
  for _, id in ipairs(call('ZRANGE', LEASES, 0, -1)) do
    if get(id, 'worker') == args.worker then
      set(id, 'attempts', get(id, 'attempts') - 1)
      release(id, 'shutdown')
      released[#released + 1] = id
    end
  end
  for _, process in ipairs(call('ZRANGE', WORKERS, 0, -1)) do
    if process:match('^(.*)/') == args.worker then call('ZREM', WORKERS, process) end
  end
  return released
end

function operations.beat()
  even_when_full()
  call('ZADD', WORKERS, now + args.lease / 2, args.worker .. '/' .. args.pid)
end

-- Upkeep ---------------------------------------------------------------------------------------------

function operations.reap()
  even_when_full()
  -- A long gap since the last round means that Redis was away, and no worker could renew its lease.
  local last = tonumber(call('GETSET', PREFIX .. 'reaped_at', now)) or 0
  if now - last > args.lease / 2 then
    for _, id in ipairs(call('ZRANGE', LEASES, 0, -1)) do call('ZADD', LEASES, now + args.lease, id) end
  end
  local released = {}
  for i, id in ipairs(call('ZRANGEBYSCORE', LEASES, '-inf', now)) do
    release(id, 'worker_lost')
    released[i] = {id, get(id, 'status')}
  end
  for _, id in ipairs(call('ZRANGEBYSCORE', EXPIRY, '-inf', now, 'LIMIT', 0, 500)) do remove(id) end
  call('ZREMRANGEBYSCORE', WORKERS, '-inf', now)
  return {released, math.max(call('ZCARD', QUEUE) - call('LLEN', args.tickets), 0)}
end

function operations.probe()
  -- Changes nothing, but is refused whenever a new job would be.
  call('SET', PREFIX .. 'nothing', 1, 'XX')
  return call('ZCOUNT', WORKERS, now, '+inf')
end

function operations.statistics()
  local bounds = {}
  for i, bound in ipairs(BUCKETS) do bounds[i] = tostring(bound) end
  return {call('ZCARD', QUEUE), call('ZCARD', LEASES), call('ZCOUNT', WORKERS, now, '+inf'),
    call('HGETALL', METRICS), bounds}
end

return operations[ARGV[1]]()
