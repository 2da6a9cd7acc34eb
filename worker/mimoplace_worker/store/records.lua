-- The first of three parts of one script: records.lua, sweeps.lua, then jobs.lua with the operations.
-- It does every read and write of a job.
-- Redis runs a script atomically, so these hold whatever the callers do:
--   * a job is in the index of its status and in no other; in `queue` only while queued; in `leases`
--     only while a worker holds it;
--   * only the holder of the current token writes to a running job;
--   * a finished job never changes, until it is removed.
-- ARGV is an operation, then pairs of name and value. Times are milliseconds on Redis's own clock.

local PREFIX = 'mimoplace:'
local QUEUE, LEASES, EXPIRY = PREFIX .. 'queue', PREFIX .. 'leases', PREFIX .. 'expiry'
local WORKERS, METRICS, CHANGES = PREFIX .. 'workers', PREFIX .. 'metrics', PREFIX .. 'changes'
local STANDBY, SERIAL = PREFIX .. 'standby', PREFIX .. 'serial'
local SWEEPS, TURN = PREFIX .. 'sweeps', PREFIX .. 'turn'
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
  local owner, status = get(id, 'owner'), get(id, 'status')
  if owner and status then call('ZREM', index_key(owner, status), id) end
  call('ZREM', QUEUE, id)
  call('ZREM', LEASES, id)
end

local function move(id, status)
  local owner, serial = get(id, 'owner'), get(id, 'serial')
  unlist(id)
  unset(id, 'token', 'worker', 'heard_at')
  set(id, 'status', status)
  -- By serial, so a job that is put back goes ahead of all that came after it.
  if status == 'queued' then call('ZADD', QUEUE, serial, id) end
  if not owner then return end  -- a sweep's run, which no client sees
  call('ZADD', index_key(owner, status), serial, id)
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
