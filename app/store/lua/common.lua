-- What the scripts share. Times are microseconds on the server's clock. Every key starts with "cva:".
--
-- Records
--   market:CLIENT:ID, calibration:CLIENT:ID   hash: format, body, keep_until, unfinished (jobs that use it)
--   job:ID                  hash: format, owner, status, times and counts
--   job:ID:request          hash: "terms", and each netting set by its index
--   job:ID:index            hash: a netting set's index by its id
--   job:ID:result           hash: "total", and each netting set's result by its index
--   jobs:CLIENT             sorted set: the client's jobs, by number
--   idempotency:CLIENT:KEY  a job's id
-- While a job is unfinished
--   job:ID:plan             hash: the first chunks of each netting set that is not yet opened
--   job:ID:open:INDEX       hash: the set's uncommitted steps, and the leases that each has lost
--   job:ID:todo:INDEX       list: those of them that nobody holds
--   job:ID:sums:INDEX       hash: each committed chunk's sums
--   job:ID:tallies          hash: each set's running tally
--   job:ID:affinity         hash: the set that each worker last took a step from
-- Turns: sorted sets of whatever has a step to claim, the earliest first
--   turns:ENGINE (clients), turns:ENGINE:CLIENT (jobs), job:ID:turns (opened sets)
-- Workers
--   workers:ENGINE, leases  sorted sets: worker processes, by the time at which they count as dead
--   holding                 hash: the step that each worker holds

local call = redis.call
local SECOND = 1e6
local LEASE = 4 * SECOND
local clock = call('TIME')
local now = clock[1] * SECOND + clock[2]

-- Lua would write a large number with an exponent, and round it.
local function whole(number)
  return string.format('%.0f', number)
end

local function key(...)
  return 'cva:' .. table.concat({...}, ':')
end

local function count(name, by)
  if by ~= 0 then call('HINCRBY', key('statistics'), name, whole(by)) end
end

local function exists(name)
  return call('EXISTS', name) == 1
end

local function read_job(id)
  local job, flat = {}, call('HGETALL', key('job', id))
  for i = 1, #flat, 2 do job[flat[i]] = flat[i + 1] end
  return job
end

local function is_unfinished(job)
  return job.status == 'queued' or job.status == 'running'
end

-- Keeps a document for at least `seconds` more, and for as long as an unfinished job uses it.
local function keep(document, seconds, change_in_jobs)
  local keep_until = math.max(call('HGET', document, 'keep_until') or 0, now + seconds * SECOND)
  call('HSET', document, 'keep_until', whole(keep_until))
  if call('HINCRBY', document, 'unfinished', change_in_jobs) > 0 then
    call('PERSIST', document)
  else
    call('PEXPIREAT', document, whole(keep_until / 1000))
  end
end

-- Tells up to `wanted` worker processes that there is work, in Celery's message protocol (version 2).
-- Sent from here, a message is stored in one step with its job. It carries nothing, so one that is
-- already waiting serves as well as a new one.
local function wake(engine, wanted)
  local queue = key('celery', engine)
  for _ = 1, math.min(wanted, call('ZCARD', key('workers', engine)) - call('LLEN', queue)) do
    local id = whole(call('INCR', key('messages')))
    call('LPUSH', queue, cjson.encode({
      body = '[[], {}, {}]',
      ['content-type'] = 'application/json',
      ['content-encoding'] = 'utf-8',
      headers = {lang = 'py', task = 'cva.drain', id = id},
      properties = {delivery_tag = id, delivery_info = {exchange = '', routing_key = queue}},
    }))
  end
end

local function join_turns(job)
  call('ZADD', key('turns', job.engine, job.client), 'NX', whole(now), job.id)
  call('ZADD', key('turns', job.engine), 'NX', whole(now), job.client)
end

local function leave_turns(job)
  call('ZREM', key('turns', job.engine, job.client), job.id)
  if not exists(key('turns', job.engine, job.client)) then
    call('ZREM', key('turns', job.engine), job.client)
  end
end

local function release(worker)
  call('HDEL', key('holding'), worker)
  call('ZREM', key('leases'), worker)
end

local function end_job(job, status, reason)
  local id = job.id
  job.status = status
  call('HSET', key('job', id), 'status', status, 'ended', whole(now))
  if reason then call('HSET', key('job', id), 'error', reason) end

  leave_turns(job)
  for _, part in ipairs({'plan', 'tallies', 'affinity', 'turns'}) do call('UNLINK', key('job', id, part)) end
  for index = 0, job.opened - 1 do
    call('UNLINK', key('job', id, 'open', index), key('job', id, 'todo', index), key('job', id, 'sums', index))
  end

  local expiry = now + job.retention * SECOND
  local records = {key('job', id), key('job', id, 'request'), key('job', id, 'index'), key('job', id, 'result')}
  if job.idempotency_key then table.insert(records, key('idempotency', job.client, job.idempotency_key)) end
  for _, record in ipairs(records) do call('PEXPIREAT', record, whole(expiry / 1000)) end
  call('ZADD', key('expiries'), whole(expiry), job.client .. ':' .. id)
  keep(key('market', job.client, job.market), job.retention, -1)
  call('HINCRBY', key('unfinished'), job.client, -1)

  count('unfinished', -1)
  count('steps', job.done - job.steps)
  count(status, 1)
  if status == 'succeeded' then
    -- A histogram whose bounds are the powers of two, in seconds.
    local power = -5
    while 2 ^ power * SECOND < now - job.created do power = power + 1 end
    count('duration:' .. power, 1)
    count('duration', now - job.created)
  end
  call('PUBLISH', key('endings'), cjson.encode(job))
end
