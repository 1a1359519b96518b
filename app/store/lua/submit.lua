#!lua
-- Stores a job and queues it. With no allow-oom flag, a full server refuses the script before it starts.
-- ARGV: the job's fields, the client's cap on jobs, the market, the terms, then each set's id, body and chunks.
local job, cap, market, terms = cjson.decode(ARGV[1]), tonumber(ARGV[2]), ARGV[3], ARGV[4]
local id = job.id

local claim = job.idempotency_key and key('idempotency', job.client, job.idempotency_key)
local earlier = claim and call('GET', claim)
if earlier then
  if read_job(earlier).fingerprint ~= job.fingerprint then return {'key reused', earlier} end
  return call('HGETALL', key('job', earlier))
end
if tonumber(call('HGET', key('unfinished'), job.client) or 0) >= cap then return 'queue full' end
if claim then call('SET', claim, id) end

local market_key = key('market', job.client, job.market)
if not exists(market_key) then call('HSET', market_key, 'format', FORMAT, 'body', market) end
keep(market_key, job.retention, 1)

call('HSET', key('job', id), 'format', FORMAT, 'status', 'queued', 'created', whole(now), 'opened', 0, 'done', 0,
  'concluded', 0)
for field, value in pairs(job) do call('HSET', key('job', id), field, value) end
call('HSET', key('job', id, 'request'), 'terms', terms)
for index = 0, job.sets - 1 do
  local at = 5 + 3 * index
  call('HSET', key('job', id, 'index'), ARGV[at], index)
  call('HSET', key('job', id, 'request'), index, ARGV[at + 1])
  call('HSET', key('job', id, 'plan'), index, ARGV[at + 2])
end

call('ZADD', key('jobs', job.client), call('INCR', key('submitted', job.client)), id)
call('HINCRBY', key('unfinished'), job.client, 1)
call('HSETNX', key('engines'), job.engine, 'served')
count('unfinished', 1)
count('steps', job.steps)
join_turns(job)
wake(job.engine, job.steps - job.sets - 1)
return call('HGETALL', key('job', id))
