-- Split jobs. No worker holds one itself. Each of its runs becomes a job when a worker asks for one: it has
-- a `sweep`, which is the split job's id, and no owner. It is leased and retried like any other job, and is
-- added to the tally and removed when it ends. So a run counts exactly once, and the last one ends the split
-- job in the same step.

local function runs_key(id) return PREFIX .. 'runs:' .. id end
local function has_runs_to_start(id)
  return not get(id, 'cancel') and tonumber(tallied(id, 'started')) < tonumber(tallied(id, 'total'))
end

local function make_run(id, number)
  local run = id .. '.' .. number
  move(run, 'queued', 'id', run, 'sweep', id, 'number', number, 'attempts', 0, 'runs', 0, 'progress', 0,
    'format', get(id, 'format'), 'kind', get(id, 'kind'), 'serial', get(id, 'serial'),
    'trace_shares', is_sweep(id) and 0 or tallied(id, 'total'))
  call('SADD', runs_key(id), run)
  return run
end

-- Makes the job of the next run, and sends the split job behind the others that have runs to start.
local function next_run(id)
  note(id)
  if get(id, 'status') == 'queued' then move(id, 'running', 'started_at', now, 'attempts', 1) end
  local number = call('HINCRBY', tally_key(id), 'started', 1) - 1
  enter(SWEEPS, id, has_runs_to_start(id) and call('INCR', SERIAL))
  return make_run(id, number)
end

local function drop_run(id, run)
  erase(run)
  call('SREM', runs_key(id), run)
end

-- The workers of its runs learn at their next report that they have lost them.
local function drop_runs(id)
  for _, run in ipairs(call('SMEMBERS', runs_key(id))) do drop_run(id, run) end
  call('ZREM', SWEEPS, id)
  call('DEL', tally_key(id))
end

local function update_progress(id)
  local done = tonumber(tallied(id, 'ended'))
  for _, run in ipairs(call('SMEMBERS', runs_key(id))) do done = done + (get(run, 'progress') or 0) end
  -- A run that starts again does not take progress back.
  local progress = done / tallied(id, 'total')
  if progress > tonumber(get(id, 'progress')) then
    set(id, 'progress', exactly(progress))
    announce(id, 'running')
  end
end

local function end_split(id, status, failure)
  local started, result = get(id, 'started_at'), nil
  if started and not failure then
    status, result, failure = (is_sweep(id) and sweep_outcome or placement_outcome)(id, status)
  end
  close(id, status, result, failure)
  drop_runs(id)
  if started then observe('solve', now - started) end
end

-- Ends a split job if no run is left to wait for, and says whether it did.
local function settle(id)
  if get(id, 'cancel') then
    call('ZREM', SWEEPS, id)
    for _, run in ipairs(call('SMEMBERS', runs_key(id))) do
      if get(run, 'status') ~= 'running' then drop_run(id, run) end
    end
    if call('SCARD', runs_key(id)) > 0 then return false end
    end_split(id, 'cancelled')
  else
    if tonumber(tallied(id, 'ended')) < tonumber(tallied(id, 'total')) then return false end
    update_progress(id)
    end_split(id, 'succeeded')
  end
  return true
end

-- A placement goes on without a run that fails in these ways. After any other, its result would depend on
-- the health of a worker.
local TOLERATED = {no_layout_found = true, solver_error = true}

local function end_run(run, result, failure)
  local id, number = get_all(run, 'sweep', 'number')
  note(id)
  if failure and not (is_sweep(id) or get(id, 'cancel') or TOLERATED[cjson.decode(failure).code]) then
    return end_split(id, 'failed', failure)
  end
  tally_run(id, tonumber(number), result, failure)
  if result and not is_sweep(id) then tally_reached(id, get(run, 'best')) end
  drop_run(id, run)
  if not settle(id) then update_progress(id) end
end

