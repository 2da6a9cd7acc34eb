-- The operations of clients and workers.

local function remove(id)
  local owner, key = get_all(id, 'owner', 'idempotency_key')
  note(id)
  unset(id, 'status')
  drop_runs(id)
  if key and call('GET', idempotency_key(owner, key)) == id then call('DEL', idempotency_key(owner, key)) end
  erase(id)
  announce(id, 'deleted')
end

local function is_cancelled(id) return get(get(id, 'sweep') or id, 'cancel') end
local function has_checkpoint(id) return get(id, 'spent') and call('HEXISTS', job_key(id), 'best') == 1 end

-- Takes a running job from its worker.
local function release(id, reason)
  local is_run = get(id, 'sweep')
  if is_cancelled(id) then
    if is_run then return end_run(id) end
    return close(id, 'cancelled')
  end
  if tonumber(get(id, 'attempts')) >= MAX_ATTEMPTS then
    local failure = cjson.encode({code = 'worker_lost', detail =
      'The worker died or hung in each of ' .. MAX_ATTEMPTS .. ' attempts. The usual cause is too ' ..
      'little memory: make the problem smaller, or give the workers more.'})
    if is_run then return end_run(id, nil, failure) end
    return close(id, 'failed', nil, failure)
  end
  move(id, 'queued', 'progress', has_checkpoint(id) and get(id, 'progress') or 0)
  count('retries:' .. reason)
end

-- `best`, `progress` and `spent` are the checkpoint.
local function write_report()
  local id = args.id
  local whole, progress, last_row = get_all(id, 'sweep', 'progress', 'last_row')
  local fields, bytes, fresh, moves = {'progress', args.progress}, 0, {}, nil
  for _, name in ipairs({'best', 'spent'}) do
    if args[name] then fields[#fields + 1], fields[#fields + 2] = name, args[name] end
  end
  if args.request then
    set(whole or id, 'request', args.request)
    unset(whole or id, 'unchecked')
  end
  last_row = tonumber(last_row) or 0
  for _, row in ipairs(rows) do
    local iteration, text = row:match('^(%d+) (.*)$')
    -- A report that is sent twice is stored once.
    if tonumber(iteration) > last_row then
      last_row, bytes, fresh[#fresh + 1] = tonumber(iteration), bytes + #text, {iteration, text}
      moves = text:match('"moves":(%d+)') or moves
    end
  end
  if moves then fields[#fields + 1], fields[#fields + 2] = 'last_moves', moves end
  if bytes == 0 then
    set(id, unpack(fields))
  else
    set(id, 'last_row', last_row, 'trace_bytes', bytes + (get(id, 'trace_bytes') or 0), unpack(fields))
  end
  for _, row in ipairs(fresh) do
    if whole then merge_row(whole, id, row[2]) else call('ZADD', trace_key(id), row[1], row[2]) end
  end

  if not whole then
    if args.best or tonumber(args.progress) ~= tonumber(progress) then announce(id, 'running') end
  elseif args.best and not is_sweep(whole) and coherence_of(args.best) < coherence_of(get(whole, 'best')) then
    set(whole, 'best', args.best)
    announce(whole, 'running')
  end
end

-- What needs a worker and has none. A split job counts as one, until its last run has started.
local function waiting() return call('ZCARD', QUEUE) + call('ZCARD', SWEEPS) end

local operations = {}

-- Clients --------------------------------------------------------------------------------------------

-- The job that already has the idempotency key, a refusal, or the time.
function operations.admit()
  local id = args.key and call('GET', idempotency_key(args.owner, args.key))
  if id and get(id, 'status') then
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
  note(id)
  set(id, 'format', FORMAT, 'id', id, 'kind', args.kind, 'owner', args.owner, 'serial', serial,
    'request', args.request, 'retention', args.retention, 'created_at', now, 'attempts', 0, 'runs', 0,
    'progress', 0)
  if args.key then
    set(id, 'idempotency_key', args.key, 'fingerprint', args.fingerprint)
    call('SET', idempotency_key(args.owner, args.key), id)
  end
  if args.unchecked then set(id, 'unchecked', 1) end
  if args.seeds then open_tally(id, rows, args.seeds) end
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
  local key = index_key(args.owner, args.status)
  local found = call('ZREVRANGEBYSCORE', key, below, '-inf', 'WITHSCORES', 'LIMIT', 0, limit + 1)
  for i = 1, #found, 2 do
    if i > 2 * limit or bytes > PAGE_BYTES then return {page, found[i - 1]} end
    if get(found[i], 'status') then
      page[#page + 1] = record(found[i])
      for _, text in ipairs(page[#page]) do bytes = bytes + #text end
    end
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
  local id, status = args.id, get(args.id, 'status')
  if status == 'running' and not is_sweep(id) then
    -- Its workers are to finish what they have, so that the best placement gets its metrics.
    note(id)
    set(id, 'cancel', 1)
    if is_split(id) then settle(id) end
  elseif is_split(id) then
    end_split(id, 'cancelled')
  elseif status == 'queued' then
    close(id, 'cancelled')
  end
  return record(id)
end

function operations.delete()
  if not owned() then return false end
  even_when_full()
  remove(args.id)
  return true
end

-- Workers --------------------------------------------------------------------------------------------

-- Keeps one free process idle for each running job that has gone quiet. Were they all to start long new
-- jobs, one whose worker has just died would have to wait for them.
local function stands_by()
  local quiet = 0
  for _, id in ipairs(call('ZRANGE', LEASES, 0, -1)) do
    if now - (get(id, 'heard_at') or now) > math.max(args.lease / 20, 500) then quiet = quiet + 1 end
  end
  call('ZREM', STANDBY, args.token)
  call('ZREMRANGEBYSCORE', STANDBY, '-inf', now - 1000)
  if call('ZCARD', STANDBY) >= quiet then return false end
  call('ZADD', STANDBY, now, args.token)
  return true
end

-- During an upgrade, what this worker cannot read is left to a newer one.
local function first_readable(key, status)
  local kinds = cjson.decode(args.kinds)
  for _, id in ipairs(call('ZRANGE', key, 0, 99)) do
    local kind, format, actual = get_all(id, 'kind', 'format', 'status')
    if actual == status and kinds[kind] and tonumber(format) <= FORMAT then return id end
  end
end

-- Interrupted work goes first. Then the queue and the started split jobs take turns, so neither starves.
local function choose()
  local queued, sweep = first_readable(QUEUE, 'queued'), first_readable(SWEEPS, 'running')
  if not (queued and sweep) then return queued or sweep end
  return (get(queued, 'started_at') or call('GET', TURN) == 'queue') and queued or sweep
end

local function with_request(id)
  local fields, sweep = record(id), get(id, 'sweep')
  for _, name in ipairs(sweep and {'request', 'unchecked'} or {}) do
    local value = get(sweep, name)
    if value then fields[#fields + 1], fields[#fields + 2] = name, value end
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
  if call('EXISTS', HOLD) == 1 then return 'stand by' end
  even_when_full()
  local begun = get(id, 'started_at') or get(id, 'sweep')
  if (is_split(id) or not begun) and stands_by() then return 'stand by' end
  if not begun then observe('wait', now - get(id, 'created_at')) end
  if is_split(id) then id = next_run(id) end
  if not has_checkpoint(id) then
    -- `runs` tells a cursor into the trace that it is another trace now.
    set(id, 'runs', get(id, 'runs') + 1)
    unset(id, 'spent', 'last_row', 'last_moves', 'row_seconds', 'trace_bytes', 'result', 'error')
    call('DEL', trace_key(id))
  end
  move(id, 'running', 'token', args.token, 'worker', args.worker, 'started_at', now,
    'attempts', get(id, 'attempts') + 1)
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

local function holds()
  local token, status = get_all(args.id, 'token', 'status')
  return token == args.token and status == 'running'
end

function operations.report()
  if not holds() then return 'lost' end
  even_when_full()
  renew(args.id)
  write_report()
  local whole = get(args.id, 'sweep')
  if whole then update_progress(whole) end
  return is_cancelled(args.id) and 'cancel' or 'continue'
end

function operations.finish()
  if not holds() then return false end
  even_when_full()
  write_report()
  if get(args.id, 'sweep') then
    end_run(args.id, args.result, args.error)
  else
    close(args.id, args.status, args.result, args.error)
    observe('solve', now - get(args.id, 'started_at'))
  end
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

