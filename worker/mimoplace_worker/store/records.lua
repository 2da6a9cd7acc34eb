-- The first part of one script, which does every read and write of a job. jobs.py lists the parts.
-- Redis runs a script atomically, so these hold whatever the callers do:
--   * a job is in the index of its status and in no other; in `queue` only while queued; in `leases`
--     only while a worker holds it;
--   * only the holder of the current token writes to a running job;
--   * a finished job never changes, until it is removed.
-- Redis undoes nothing, though, if a script is cut short by an error or by a crash. So a job's hash is the
-- truth, each change of its state is one HSET, and upkeep.lua can work out all the rest from it.
-- ARGV is an operation, then pairs of name and value. Times are milliseconds on Redis's own clock.

local PREFIX = 'mimoplace:'
local QUEUE, LEASES, EXPIRY = PREFIX .. 'queue', PREFIX .. 'leases', PREFIX .. 'expiry'
local WORKERS, METRICS, CHANGES = PREFIX .. 'workers', PREFIX .. 'metrics', PREFIX .. 'changes'
local STANDBY, SERIAL = PREFIX .. 'standby', PREFIX .. 'serial'
local SWEEPS, TURN = PREFIX .. 'sweeps', PREFIX .. 'turn'
local CHANGING, HOLD = PREFIX .. 'changing', PREFIX .. 'hold'
local STATUSES = {'queued', 'running', 'succeeded', 'failed', 'cancelled'}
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
local function get_all(id, ...) return unpack(call('HMGET', job_key(id), ...)) end
local function set(id, ...) call('HSET', job_key(id), ...) end
local function unset(id, ...) return call('HDEL', job_key(id), ...) end
local function record(id) return call('HGETALL', job_key(id)) end
local function owned() return get(args.id, 'owner') == args.owner end
local function count(name, by) call('HINCRBY', METRICS, name, by or 1) end

local function announce(id, status)
  if status ~= 'deleted' then call('HINCRBY', job_key(id), 'revision', 1) end
  -- Only a hint: where the user may not publish, those who wait ask again and again instead.
  redis.pcall('PUBLISH', CHANGES, id .. ' ' .. status)
end

-- Notes a job before it is changed. The note is removed when the script ends, so one that stays marks a
-- change that was cut short.
local noted = {}
local function note(id)
  if call('SADD', CHANGING, id) == 1 then noted[#noted + 1] = id end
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

-- Puts a job in a sorted set, or with no score takes it out. Returns 1 if that changed anything, else 0.
local function enter(key, id, score)
  return score and call('ZADD', key, 'CH', score, id) or call('ZREM', key, id)
end

-- Makes the indexes agree with the job's hash, and returns how many did not.
local function refile(id)
  local owner, status, serial, expiry = get_all(id, 'owner', 'status', 'serial', 'expires_at')
  -- By serial, so a job that is put back goes ahead of all that came after it.
  local changes = enter(QUEUE, id, status == 'queued' and serial) + enter(EXPIRY, id, expiry)
  if status ~= 'running' then changes = changes + unset(id, 'token', 'worker', 'heard_at') + enter(LEASES, id) end
  if not owner then return changes end  -- a run, which no client sees
  for _, each in ipairs(STATUSES) do
    changes = changes + enter(index_key(owner, each), id, each == status and serial)
  end
  return changes + enter(index_key(owner), id, status and serial)
end

-- After the status come the names and values of fields that change with it.
local function move(id, status, ...)
  note(id)
  set(id, 'status', status, ...)
  refile(id)
  if get(id, 'owner') then announce(id, status) end
end

local function close(id, status, result, failure)
  local retention, fields = tonumber(get(id, 'retention')), {'finished_at', now}
  for name, value in pairs({result = result, error = failure, expires_at = retention > 0 and now + retention}) do
    if value then fields[#fields + 1], fields[#fields + 2] = name, value end
  end
  move(id, status, unpack(fields))
  if result then unset(id, 'best') end
  count('finished:' .. get(id, 'kind') .. ':' .. status)
end

-- With no status a job is in no index, and is known to be on its way out.
local function erase(id)
  note(id)
  unset(id, 'status', 'expires_at')
  refile(id)
  call('DEL', job_key(id), trace_key(id))
end

local function renew(id)
  set(id, 'heard_at', now)
  call('ZADD', LEASES, now + args.lease, id)
end

