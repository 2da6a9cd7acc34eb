-- Sweeps. No worker holds a sweep itself. Each of its runs becomes a job when a worker asks for one: it
-- has a `sweep` and no owner, is leased and retried like any other, and is folded into the sweep's tally
-- and removed when it ends. So a run counts exactly once, and the last one ends the sweep in the same step.
--
-- The tally holds `seeds`, `total`, `started` and `ended`; for each point `vary:<i>`, `best:<i>` and
-- `error:<i>`; and for each run that has ended `run:<n>`, which is "<coherence> <seconds>" or "failed".

local function tally_key(id) return PREFIX .. 'sweep:' .. id end
local function runs_key(id) return PREFIX .. 'runs:' .. id end
local function tallied(id, name) return call('HGET', tally_key(id), name) end
local function is_sweep(id) return call('EXISTS', tally_key(id)) == 1 end
local function exactly(number) return string.format('%.17g', number) end

local function open_sweep(id, points, seeds)
  call('HSET', tally_key(id), 'seeds', seeds, 'total', #points * seeds, 'started', 0, 'ended', 0)
  for i, vary in ipairs(points) do call('HSET', tally_key(id), 'vary:' .. i - 1, vary) end
end

-- Makes the job of the sweep's next run, and sends the sweep behind the others that have runs to start.
local function next_run(id)
  if get(id, 'status') == 'queued' then
    move(id, 'running')
    set(id, 'started_at', now, 'attempts', 1)
  end
  local started = call('HINCRBY', tally_key(id), 'started', 1)
  if started < tonumber(tallied(id, 'total')) then
    call('ZADD', SWEEPS, call('INCR', SERIAL), id)
  else
    call('ZREM', SWEEPS, id)
  end
  local run = id .. '.' .. started - 1
  set(run, 'id', run, 'sweep', id, 'number', started - 1, 'attempts', 0, 'runs', 0, 'progress', 0,
    'format', get(id, 'format'), 'kind', get(id, 'kind'), 'serial', get(id, 'serial'))
  call('SADD', runs_key(id), run)
  return run
end

local function drop_run(id, run)
  unlist(run)
  call('DEL', job_key(run), trace_key(run))
  call('SREM', runs_key(id), run)
end

-- The workers of its runs learn at their next report that they have lost them.
local function drop_sweep(id)
  for _, run in ipairs(call('SMEMBERS', runs_key(id))) do drop_run(id, run) end
  call('ZREM', SWEEPS, id)
  call('DEL', tally_key(id))
end

local function update_progress(id)
  local done = tonumber(tallied(id, 'ended'))
  for _, run in ipairs(call('SMEMBERS', runs_key(id))) do done = done + get(run, 'progress') end
  -- A run that starts again does not take progress back.
  local progress = done / tallied(id, 'total')
  if progress > tonumber(get(id, 'progress')) then
    set(id, 'progress', exactly(progress))
    announce(id, 'running')
  end
end

-- A `SweepPoint` as JSON, and how many of its runs succeeded. Summed in order of seed, so that no digit
-- depends on which worker was first.
local function summarise(id, point, seeds)
  local values, failed, sum, seconds = {}, 0, 0, 0
  for number = point * seeds, (point + 1) * seeds - 1 do
    local entry = tallied(id, 'run:' .. number)
    if entry == 'failed' then
      failed = failed + 1
    elseif entry then
      local value, time = entry:match('(%S+) (%S+)')
      values[#values + 1], sum, seconds = tonumber(value), sum + value, seconds + time
    end
  end
  local figures = '"mean":null,"std":null,"min":null,"seconds":null,"best":null,"best_seed":null,"metrics":null'
  if #values > 0 then
    local least, squares = math.huge, 0
    for _, value in ipairs(values) do least = math.min(least, value) end
    local mean = math.max(sum / #values, least)
    for _, value in ipairs(values) do squares = squares + (value - mean) ^ 2 end
    local best = tallied(id, 'best:' .. point)
    figures = string.format('"mean":%s,"std":%s,"min":%s,"seconds":%s,"best":', exactly(mean),
      exactly(math.sqrt(squares / math.max(#values - 1, 1))), exactly(least), exactly(seconds / #values)) ..
      best:match('"placement":(%b{})') .. ',"best_seed":' .. best:match('"seed":(%d+)') ..
      ',"metrics":' .. (best:match('"metrics":(%b{})') or 'null')
  end
  return '{"vary":' .. tallied(id, 'vary:' .. point) .. ',"runs":' .. #values .. ',"failed":' .. failed ..
    ',' .. figures .. ',"error":' .. (tallied(id, 'error:' .. point) or 'null') .. '}', #values
end

local function end_sweep(id, status)
  if get(id, 'started_at') then
    local seeds, points, succeeded = tonumber(tallied(id, 'seeds')), {}, 0
    for i = 1, tallied(id, 'total') / seeds do
      local text, runs = summarise(id, i - 1, seeds)
      points[i], succeeded = text, succeeded + runs
    end
    set(id, 'result', '{"points":[' .. table.concat(points, ',') .. ']}')
    if status == 'succeeded' and succeeded == 0 then
      status = 'failed'
      set(id, 'error', tallied(id, 'error:0'))
    end
    observe('solve', now - get(id, 'started_at'))
  end
  drop_sweep(id)
  close(id, status)
end

-- Keeps `text` as the point's `best` or `error` if it has the lowest score yet, or ties with a later run.
local function keep_lowest(id, name, score, number, text)
  local held_score, held_number = (tallied(id, name .. ':rank') or ''):match('(%S+) (%S+)')
  held_score = tonumber(held_score) or math.huge
  if score < held_score or (score == held_score and number < tonumber(held_number)) then
    call('HSET', tally_key(id), name, text, name .. ':rank', exactly(score) .. ' ' .. number)
  end
end

-- `result` is a `RunResult` and `failure` a `JobError`, as JSON; one of them is nil.
local function end_run(run, result, failure)
  local id, number = get(run, 'sweep'), tonumber(get(run, 'number'))
  local point, entry = math.floor(number / tallied(id, 'seeds')), 'failed'
  if result then
    local parsed = cjson.decode(result)
    entry = exactly(parsed.placement.coherence) .. ' ' .. exactly(parsed.seconds)
    keep_lowest(id, 'best:' .. point, parsed.placement.coherence, number, result)
  else
    keep_lowest(id, 'error:' .. point, 0, number, failure)
  end
  call('HSET', tally_key(id), 'run:' .. number, entry)
  drop_run(id, run)
  local ended = call('HINCRBY', tally_key(id), 'ended', 1)
  update_progress(id)
  if ended == tonumber(tallied(id, 'total')) then end_sweep(id, 'succeeded') end
end
