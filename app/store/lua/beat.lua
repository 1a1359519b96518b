#!lua flags=allow-oom
-- A worker process's heartbeat, and the sweep that goes with it. See Queue.beat.
local worker, engine = ARGV[1], ARGV[2]

local MAX_ATTEMPTS = 4
local UNSERVED_MINUTES = 10

local function lapsed(name)
  return call('ZRANGEBYSCORE', name, '-inf', whole(now), 'LIMIT', 0, 1000)
end

-- Offers a dead worker's step again, or fails its job. Returns the job's id if the step was still wanted.
local function recover(dead)
  local id, index, step = unpack(cjson.decode(call('HGET', key('holding'), dead)))
  release(dead)
  local open = key('job', id, 'open', index)
  if call('HEXISTS', open, step) == 0 then return end
  local job = read_job(id)
  if call('HINCRBY', open, step, 1) >= MAX_ATTEMPTS then
    end_job(job, 'failed', string.format(
      'netting_sets.%d: its worker process died in each of %d attempts, perhaps for lack of memory',
      index, MAX_ATTEMPTS))
  else
    count('retries', 1)
    call('LPUSH', key('job', id, 'todo', index), step)
    call('ZADD', key('job', id, 'turns'), 0, index)
    join_turns(job)
  end
  return id
end

-- After an upgrade, the old version's jobs would otherwise wait for ever.
local function fail_if_unserved(other)
  local served = call('ZCOUNT', key('workers', other), whole(now), '+inf') > 0
  local since = tonumber(call('HGET', key('engines'), other))
  if served or not exists(key('turns', other)) then
    if since then call('HSET', key('engines'), other, 'served') end
  elseif not since then
    call('HSET', key('engines'), other, whole(now))
  elseif now - since > UNSERVED_MINUTES * 60 * SECOND then
    local client = call('ZRANGE', key('turns', other), 0, 0)[1]
    for _, id in ipairs(call('ZRANGE', key('turns', other, client), 0, 99)) do
      end_job(read_job(id), 'failed', string.format(
        'no worker has run engine version %s for %d minutes; submit the request again', other, UNSERVED_MINUTES))
    end
  end
end

call('ZADD', key('workers', engine), whole(now + LEASE), worker)
call('ZREMRANGEBYSCORE', key('workers', engine), '-inf', whole(now))
for i = 3, #ARGV do call('ZADD', key('leases'), 'XX', whole(now + LEASE), ARGV[i]) end

local hit = {}
for _, dead in ipairs(lapsed(key('leases'))) do hit[#hit + 1] = recover(dead) end
for _, other in ipairs(call('HKEYS', key('engines'))) do fail_if_unserved(other) end
for _, entry in ipairs(lapsed(key('expiries'))) do
  local client, id = string.match(entry, '(.*):(.*)')
  call('ZREM', key('jobs', client), id)
  call('ZREM', key('expiries'), entry)
end
-- A message dies with the worker that took it.
if exists(key('turns', engine)) then wake(engine, math.huge) end
return hit
