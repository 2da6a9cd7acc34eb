-- The operations on jobs. records.lua and sweeps.lua come before this, in the same script.

local function remove(id)
  local owner, key = get(id, 'owner'), get(id, 'idempotency_key')
  call('ZREM', EXPIRY, id)
  if not owner then return end
  drop_sweep(id)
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
    local failure = cjson.encode({code = 'worker_lost', detail =
      'The worker died or hung in each of ' .. MAX_ATTEMPTS .. ' attempts. The usual cause is too ' ..
      'little memory: make the problem smaller, or give the workers more.'})
    if get(id, 'sweep') then return end_run(id, nil, failure) end
    set(id, 'error', failure)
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

-- What needs a worker and has none. A sweep counts as one, until its last run has started.
local function waiting() return call('ZCARD', QUEUE) + call('ZCARD', SWEEPS) end

local operations = {}

-- Clients --------------------------------------------------------------------------------------------

-- The job that already has the idempotency key, a refusal, or the time.
function operations.admit()
  local id = args.key and call('GET', idempotency_key(args.owner, args.key))
  if id then
    if get(id, 'fingerprint') ~= args.fingerprint then return {'key_reused'} end
    return {'job', record(id)}
  end
  if waiting() >= tonumber(args.max_queue) then return {'queue_full'} end
  return {'admitted', now}
end

function operations.create()
  -- A frozen Redis runs the command when it wakes, though the client was told long ago that it failed.
  if now > tonumber(args.deadline) then return {'late'} end
  local verdict = operations.admit()
  if verdict[1] ~= 'admitted' then return verdict end
  local id, serial = args.id, call('INCR', SERIAL)
  set(id, 'format', args.format, 'id', id, 'kind', args.kind, 'owner', args.owner, 'serial', serial,
    'request', args.request, 'retention', args.retention, 'created_at', now, 'attempts', 0, 'runs', 0,
    'progress', 0)
  if args.key then
    set(id, 'idempotency_key', args.key, 'fingerprint', args.fingerprint)
    call('SET', idempotency_key(args.owner, args.key), id)
  end
  if args.seeds then open_sweep(id, rows, args.seeds) end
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
  if is_sweep(args.id) then end_sweep(args.id, 'cancelled') end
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

-- During an upgrade, what this worker cannot read is left to a newer one.
local function first_readable(key)
  local kinds = cjson.decode(args.kinds)
  for _, id in ipairs(call('ZRANGE', key, 0, 99)) do
    if kinds[get(id, 'kind')] and tonumber(get(id, 'format')) <= tonumber(args.format) then return id end
  end
end

-- Interrupted work goes first. Then the queue and the started sweeps take turns, so neither starves.
local function choose()
  local queued, sweep = first_readable(QUEUE), first_readable(SWEEPS)
  if not (queued and sweep) then return queued or sweep end
  return (get(queued, 'started_at') or call('GET', TURN) == 'queue') and queued or sweep
end

local function with_request(id)
  local fields, sweep = record(id), get(id, 'sweep')
  if sweep then
    table.insert(fields, 'request')
    table.insert(fields, get(sweep, 'request'))
  end
  return fields
end

function operations.claim()
  -- The reply to an earlier try with this token may have been lost.
  for _, id in ipairs(call('ZRANGE', LEASES, 0, -1)) do
    if get(id, 'token') == args.token then return with_request(id) end
  end
  local id = choose()
  if not id then return false end
  even_when_full()
  local begun = get(id, 'started_at')
  if (is_sweep(id) or not begun) and stands_by() then return 'stand by' end
  if not begun then observe('wait', now - get(id, 'created_at')) end
  if is_sweep(id) then id = next_run(id) end
  move(id, 'running')
  set(id, 'token', args.token, 'worker', args.worker, 'started_at', now,
    'attempts', get(id, 'attempts') + 1, 'runs', get(id, 'runs') + 1)
  unset(id, 'best')
  call('DEL', trace_key(id))
  renew(id)
  local sweep = get(id, 'sweep')
  if sweep then
    call('SET', TURN, 'queue')
    set(sweep, 'attempts', math.max(get(sweep, 'attempts'), get(id, 'attempts')))
    announce(sweep, 'running')
  else
    call('DEL', TURN)
  end
  return with_request(id)
end

function operations.report()
  if get(args.id, 'token') ~= args.token then return 'lost' end
  even_when_full()
  renew(args.id)
  local changed = args.best or tonumber(args.progress) ~= tonumber(get(args.id, 'progress'))
  local sweep = get(args.id, 'sweep')
  write_report()
  if sweep then update_progress(sweep) elseif changed then announce(args.id, 'running') end
  return get(args.id, 'cancel') and 'cancel' or 'continue'
end

function operations.finish()
  if get(args.id, 'token') ~= args.token then return false end
  even_when_full()
  if get(args.id, 'sweep') then
    end_run(args.id, args.result, args.error)
    return true
  end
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
    released[i] = {id, get(id, 'status') or 'failed'}  -- a run that has failed is gone
  end
  for _, id in ipairs(call('ZRANGEBYSCORE', EXPIRY, '-inf', now, 'LIMIT', 0, 500)) do remove(id) end
  call('ZREMRANGEBYSCORE', WORKERS, '-inf', now)
  return {released, math.max(waiting() - call('LLEN', args.tickets), 0)}
end

function operations.probe()
  -- Changes nothing, but is refused whenever a new job would be.
  call('SET', PREFIX .. 'nothing', 1, 'XX')
  return call('ZCOUNT', WORKERS, now, '+inf')
end

function operations.statistics()
  local bounds = {}
  for i, bound in ipairs(BUCKETS) do bounds[i] = tostring(bound) end
  return {waiting(), call('ZCARD', LEASES), call('ZCOUNT', WORKERS, now, '+inf'),
    call('HGETALL', METRICS), bounds}
end

return operations[ARGV[1]]()
