-- The last part: repairs, the reaper's round, and the call of the operation.

-- Each of these returns how many things it had to put right.

local function repair_run(run, whole)
  local status, number = get_all(run, 'status', 'number')
  if status and get(whole, 'status') == 'running' and is_split(whole) and not tallied(whole, 'run:' .. number) then
    return call('SADD', runs_key(whole), run)
  end
  drop_run(whole, run)
  return 1
end

local function repair_split(id)
  local changes = enter(LEASES, id) + call('HSETNX', job_key(id), 'started_at', now)
  for _, run in ipairs(call('SMEMBERS', runs_key(id))) do changes = changes + repair_run(run, id) end
  local started, ended = tonumber(tallied(id, 'started')), 0
  if not get(id, 'cancel') and tallied(id, 'ended') + call('SCARD', runs_key(id)) ~= started then
    for number = 0, started - 1 do
      local run = id .. '.' .. number
      if tallied(id, 'run:' .. number) then
        ended = ended + 1
      elseif get(run, 'status') then
        call('SADD', runs_key(id), run)
      else
        make_run(id, number)
      end
    end
    call('HSET', tally_key(id), 'ended', ended)
    changes = changes + 1
  end
  local turn = has_runs_to_start(id) and (call('ZSCORE', SWEEPS, id) or get(id, 'serial'))
  return changes + enter(SWEEPS, id, turn) + (settle(id) and 1 or 0)
end

local function repair_lease(id)
  if not get(id, 'token') then
    release(id, 'worker_lost')
  elseif not call('ZSCORE', LEASES, id) then
    renew(id)  -- its worker may be alive
  else
    return 0
  end
  return 1
end

local function repair_ended(id)
  local changes = call('HSETNX', job_key(id), 'finished_at', now)
  local finished, retention = get_all(id, 'finished_at', 'retention')
  if tonumber(retention) > 0 then
    changes = changes + call('HSETNX', job_key(id), 'expires_at', finished + retention)
  end
  if call('HEXISTS', job_key(id), 'result') == 1 then changes = changes + unset(id, 'best') end
  if not is_split(id) then return changes end
  drop_runs(id)
  return changes + 1
end

-- Makes all that is stored about a job agree with its hash.
local function repair(id)
  local format, status, whole = get_all(id, 'format', 'status', 'sweep')
  if (tonumber(format) or 0) > FORMAT then return 0 end
  local changes = 0
  if whole then
    changes = repair_run(id, whole)
    status = get(id, 'status')
    if not status then return changes end
  end
  if not status then
    -- Half made, half removed, or no more than an entry in an index.
    remove(id)
    return 1
  elseif status == 'running' then
    changes = changes + (is_split(id) and repair_split or repair_lease)(id)
  elseif status ~= 'queued' then
    changes = changes + repair_ended(id)
  end
  if not (status == 'running' and is_split(id)) then changes = changes + enter(SWEEPS, id) end
  changes = changes + refile(id)
  if changes > 0 and get(id, 'owner') then announce(id, get(id, 'status')) end
  return changes
end

-- Pairs of an id and why its repair failed, or '' if it did not. One job beyond repair holds up no other.
local repairs = {}
local function attempt(action, id)
  local done, outcome = pcall(action, id)
  if not done then
    repairs[#repairs + 1] = {id, type(outcome) == 'table' and outcome.err or tostring(outcome)}
  elseif outcome and outcome > 0 then
    repairs[#repairs + 1] = {id, ''}
  end
  return done
end

local function repair_all(ids)
  for _, id in ipairs(ids) do attempt(repair, id) end
end

-- The jobs in use are checked in every round, and all others a few at a time. Returns where to go on.
local function inspect(cursor)
  for _, id in ipairs(call('SMEMBERS', CHANGING)) do
    -- Another operation may have been first, but only a reaper reports.
    if attempt(function() return repair(id) + 1 end, id) then call('SREM', CHANGING, id) end
  end
  repair_all(call('ZRANGE', LEASES, 0, -1))
  repair_all(call('ZRANGE', SWEEPS, 0, 19))
  repair_all(call('ZRANGE', QUEUE, 0, 19))
  local found = call('SCAN', cursor, 'MATCH', job_key('*'), 'COUNT', 100)
  for _, key in ipairs(found[2]) do attempt(repair, key:sub(#job_key('') + 1)) end
  return found[1]
end

function operations.reap()
  even_when_full()
  -- A long gap since the last round means that Redis was away, and no worker could renew its lease.
  local last = tonumber(call('GETSET', PREFIX .. 'reaped_at', now)) or 0
  if now - last > args.lease / 2 then
    for _, id in ipairs(call('ZRANGE', LEASES, 0, -1)) do call('ZADD', LEASES, now + args.lease, id) end
  end
  local cursor, released = inspect(args.cursor), {}
  for _, id in ipairs(call('ZRANGEBYSCORE', LEASES, '-inf', now)) do
    -- A run goes with a placement that another of its runs has just failed.
    if get(id, 'status') and attempt(function() release(id, 'worker_lost') end, id) then
      released[#released + 1] = {id, get(id, 'status') or 'failed'}  -- a run that has failed is gone
    end
  end
  for _, id in ipairs(call('ZRANGEBYSCORE', EXPIRY, '-inf', now, 'LIMIT', 0, 500)) do attempt(remove, id) end
  call('ZREMRANGEBYSCORE', WORKERS, '-inf', now)
  return {released, math.max(waiting() - call('LLEN', args.tickets), 0), repairs, cursor}
end

function operations.hold()
  even_when_full()
  call('DEL', HOLD)
  if args.milliseconds ~= '0' then call('SET', HOLD, 1, 'PX', args.milliseconds) end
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

-- No change builds on one that was cut short.
local CHANGES_JOBS = {cancel = true, delete = true, claim = true, report = true, finish = true, hand_back = true}
if CHANGES_JOBS[ARGV[1]] and call('EXISTS', CHANGING) == 1 then
  even_when_full()
  repair_all(call('SMEMBERS', CHANGING))
end
local reply = operations[ARGV[1]]()
for _, id in ipairs(noted) do call('SREM', CHANGING, id) end
return reply
