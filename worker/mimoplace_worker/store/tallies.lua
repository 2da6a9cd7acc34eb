-- How the runs of a split job, a sweep or a placement with `runs`, add up to its result.
--
-- The tally holds `seeds`, `total`, `started` and `ended`; for each point `best:<i>` and `error:<i>`, and in
-- a sweep `vary:<i>`; and for each run that has ended `run:<n>`, which is "<coherence> <seconds>" or
-- "failed". A placement is one point, and has `reached`.

local function tally_key(id) return PREFIX .. 'sweep:' .. id end
local function tallied(id, name) return call('HGET', tally_key(id), name) end
local function is_split(id) return call('EXISTS', tally_key(id)) == 1 end
local function is_sweep(id) return call('HEXISTS', tally_key(id), 'vary:0') == 1 end
local function exactly(number) return string.format('%.17g', number) end

local function open_tally(id, points, seeds)
  call('HSET', tally_key(id), 'seeds', seeds, 'total', math.max(#points, 1) * seeds, 'started', 0, 'ended', 0)
  for i, vary in ipairs(points) do call('HSET', tally_key(id), 'vary:' .. i - 1, vary) end
end

-- Keeps `text` as the point's `best` or `error` if it has the lowest score yet, or ties with a later run.
local function keep_lowest(id, name, score, number, text)
  local held_score, held_number = (tallied(id, name .. ':rank') or ''):match('(%S+) (%S+)')
  held_score = tonumber(held_score) or math.huge
  if score < held_score or (score == held_score and number < tonumber(held_number)) then
    call('HSET', tally_key(id), name, text, name .. ':rank', exactly(score) .. ' ' .. number)
  end
end

-- `result` is JSON: a `RunResult` in a sweep, else a `PlacementResult`. `failure` is a `JobError`.
local function tally_run(id, number, result, failure)
  local point, entry = math.floor(number / tallied(id, 'seeds')), 'failed'
  if result then
    local parsed = cjson.decode(result)
    local coherence = (parsed.placement or parsed).coherence
    entry = exactly(coherence) .. ' ' .. exactly(parsed.seconds)
    keep_lowest(id, 'best:' .. point, coherence, number, result)
  elseif failure then
    keep_lowest(id, 'error:' .. point, 0, number, failure)
  end
  call('HSET', tally_key(id), 'run:' .. number, entry, 'ended', tallied(id, 'ended') + 1)
end

-- Sweeps ---------------------------------------------------------------------------------------------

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
  local judged = ''
  if #values > 0 then
    local least, squares = math.huge, 0
    for _, value in ipairs(values) do least = math.min(least, value) end
    local mean = math.max(sum / #values, least)
    for _, value in ipairs(values) do squares = squares + (value - mean) ^ 2 end
    local best = tallied(id, 'best:' .. point)
    judged = best
    figures = string.format('"mean":%s,"std":%s,"min":%s,"seconds":%s,"best":', exactly(mean),
      exactly(math.sqrt(squares / math.max(#values - 1, 1))), exactly(least), exactly(seconds / #values)) ..
      best:match('"placement":(%b{})') .. ',"best_seed":' .. best:match('"seed":(%d+)') ..
      ',"metrics":' .. (best:match('"metrics":(%b{})') or 'null')
  end
  for _, name in ipairs({'unmet', 'met'}) do
    figures = figures .. ',"' .. name .. '":' .. (judged:match('"' .. name .. '":(%b[])') or '[]')
  end
  return '{"vary":' .. tallied(id, 'vary:' .. point) .. ',"runs":' .. #values .. ',"failed":' .. failed ..
    ',' .. figures .. ',"error":' .. (tallied(id, 'error:' .. point) or 'null') .. '}', #values
end

-- The status, result and error of a sweep that ends now.
local function sweep_outcome(id, status)
  local seeds, points, succeeded = tonumber(tallied(id, 'seeds')), {}, 0
  for i = 1, tallied(id, 'total') / seeds do
    local text, runs = summarise(id, i - 1, seeds)
    points[i], succeeded = text, succeeded + runs
  end
  local result = '{"points":[' .. table.concat(points, ',') .. ']}'
  if status == 'succeeded' and succeeded == 0 then return 'failed', result, tallied(id, 'error:0') end
  return status, result
end

-- Placements. mimoplace.runs does the same in one process. -------------------------------------------

local function coherence_of(placement) return placement and cjson.decode(placement).coherence or math.huge end

-- `best` is that of a run which has a result. With `fit_positions` it is lower than the result's coherence.
local function tally_reached(id, best)
  if coherence_of(best) < (tonumber(tallied(id, 'reached')) or math.huge) then
    call('HSET', tally_key(id), 'reached', exactly(coherence_of(best)))
  end
end

local function placement_outcome(id, status)
  local result, seconds = tallied(id, 'best:0'), 0
  if status == 'cancelled' then
    -- A run that had lost its worker may have left a better layout than any that has a result.
    local reached = tonumber(tallied(id, 'reached')) or coherence_of(result)
    if not result or coherence_of(get(id, 'best')) < reached - 1e-9 then return status end
    result = result:gsub('"stop_reason":"[%w_]+"', '"stop_reason":"cancelled"', 1)
  elseif not result then
    return 'failed', nil, tallied(id, 'error:0')
  end
  for number = 0, tallied(id, 'started') - 1 do
    seconds = seconds + ((tallied(id, 'run:' .. number) or ''):match(' (%S+)') or 0)
  end
  return status, (result:gsub('"seconds":[^,}]+', '"seconds":' .. exactly(seconds), 1))
end

local ROW = '^{"iteration":%d+,"seconds":([^,]+),"coherence":([^,}]+)(.*)$'

-- Adds a row of a run to its placement's trace, with the time of all runs and the lowest coherence of any.
local function merge_row(id, run, row)
  local last = call('ZRANGE', trace_key(id), -1, -1, 'WITHSCORES')
  local total, lowest = (last[1] or ''):match(ROW)
  local seconds, coherence, rest = row:match(ROW)
  local number = (last[2] or 0) + 1
  total = (total or 0) + seconds - (get(run, 'row_seconds') or 0)
  if (tonumber(lowest) or math.huge) < (tonumber(coherence) or math.huge) then coherence = lowest end
  set(run, 'row_seconds', seconds)
  call('ZADD', trace_key(id), number,
    string.format('{"iteration":%d,"seconds":%s,"coherence":%s', number, exactly(total), coherence) .. rest)
end

