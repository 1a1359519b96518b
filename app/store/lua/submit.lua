#!lua flags=allow-oom
-- Stores a job with its first steps due. Returns the job that has its key, or else the tickets to send.
-- ARGV: the job's fields, the client's cap on jobs, the market, the terms, then each set's id, body,
-- state and booking, unless the sets were staged.
local job, cap, market, terms = cjson.decode(ARGV[1]), tonumber(ARGV[2]), ARGV[3], ARGV[4]

local earlier = job.idempotency_key and call('GET', IDEMPOTENCY)
local function refuse(answer)
  call('UNLINK', REQUEST, INDEX) -- any that were staged
  return answer
end
if earlier then return refuse({'repeated', earlier}) end
if tonumber(call('HGET', UNFINISHED, job.client) or 0) >= cap then return refuse({'queue full'}) end
if #ARGV == 4 and call('HLEN', INDEX) ~= job.sets then return refuse(redis.error_reply('the staged sets are gone')) end
if is_fuller_than(0.25) then
  -- Bookings only save time, so they must not take the room of jobs.
  for at = 8, #ARGV, 4 do ARGV[at] = '' end
  if is_nearly_full() then return refuse(FULL) end
end
if job.idempotency_key then call('SET', IDEMPOTENCY, job.id) end

if call('EXISTS', MARKET) == 0 then call('HSET', MARKET, 'format', FORMAT, 'body', market) end
keep(MARKET, job.retention, 1)

-- Format 1 has `opened`, which only its first release counts.
call('HSET', JOB, 'format', FORMAT, 'status', 'queued', 'created', whole(now), 'done', 0, 'opened', 0)
for field, value in pairs(job) do call('HSET', JOB, field, value) end
call('HSET', REQUEST, 'terms', terms)
call('PERSIST', REQUEST)
call('PERSIST', INDEX)
for index = 0, (#ARGV - 4) / 4 - 1 do
  local at = 5 + 4 * index
  call('HSET', INDEX, ARGV[at], index)
  call('HSET', REQUEST, index, ARGV[at + 1])
  call('HSET', work('steps', job.id), 'state ' .. index, ARGV[at + 2])
  if ARGV[at + 3] ~= '' then call('HSET', work('steps', job.id), 'booking ' .. index, ARGV[at + 3]) end
end
call('ZADD', JOBS, call('INCR', SUBMITTED), job.id)
call('HINCRBY', UNFINISHED, job.client, 1)
count('unfinished', 1)
count('steps', job.steps)

-- A new job goes ahead of the window, unless new jobs are piling up: a flood must not starve the others.
local piling_up = call('ZCOUNT', work('jobs', job.client), '-inf', whole(now)) > 0
start_work(job)
local urgent = {}
if not piling_up and call('LLEN', URGENT_QUEUE) < processes() then urgent = {take_turn(job.client, job.id)} end
return {'stored', call('HGETALL', JOB), urgent, fill_window()}
