-- What the scripts on one job share.
local JOB, REQUEST, INDEX, RESULT, MARKET, IDEMPOTENCY, JOBS, SUBMITTED, UNFINISHED, EXPIRIES = unpack(KEYS, 6)
local MOST_LANES = 32 -- as in jobs/steps.py

local function read_job()
  local job, flat = {}, call('HGETALL', JOB)
  for i = 1, #flat, 2 do job[flat[i]] = flat[i + 1] end
  return job
end

-- Makes each netting set a due step. The step "total" waits for them all.
local function start_work(job)
  call('HSET', work('steps', job.id), 'waiting total', job.sets)
  for index = 0, job.sets - 1 do call('RPUSH', work('due', job.id), index) end
  call('SADD', work('unfinished'), job.id)
  join_turns(job.client, job.id, now)
end

local function drop_work(job)
  local id = job.id
  leave_turns(job.client, id)
  call('SREM', work('unfinished'), id)
  call('UNLINK', work('steps', id), work('due', id), work('tallies', id))
  for _, tickets in ipairs({work('sent'), work('leases')}) do
    for _, ticket in ipairs(call('ZRANGE', tickets, 0, -1)) do
      if string.match(ticket, '[^/]*') == id then call('ZREM', tickets, ticket) end
    end
  end
end

-- During an upgrade, the first release's API may have cancelled the job, and left this version's work behind.
local function has_ended(job)
  if job.ended then drop_work(job) end
  return job.ended or not job.id -- or its record was deleted by hand
end

local function end_job(job, status, reason)
  local id = job.id
  job.status = status
  call('HSET', JOB, 'status', status, 'ended', whole(now))
  if reason then call('HSET', JOB, 'error', reason) end
  drop_work(job)

  -- A labelled mark is kept for longer only if it has a result.
  local retention = status == 'succeeded' and job.result_retention or job.retention
  local expiry = now + retention * SECOND
  for _, record in ipairs({JOB, REQUEST, INDEX, RESULT, IDEMPOTENCY}) do
    call('PEXPIREAT', record, whole(expiry / 1000))
  end
  call('ZADD', EXPIRIES, whole(expiry), job.client .. ':' .. id)
  keep(MARKET, retention, -1)
  call('HINCRBY', UNFINISHED, job.client, -1)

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
  call('PUBLISH', 'cva:endings', cjson.encode(job))
end

-- A mark goes on without the set: its errors stand in for its result, and its other steps are void.
local function skip_set(job, set, errors)
  local id, steps = job.id, work('steps', job.id)
  local function is_its(step) return string.match(step, '^%d*') == set end
  for _, tickets in ipairs({work('sent'), work('leases')}) do
    for _, ticket in ipairs(call('ZRANGE', tickets, 0, -1)) do
      local job_id, step = string.match(ticket, '(.*)/(.*)/')
      if job_id == id and is_its(step) then call('ZREM', tickets, ticket) end
    end
  end
  for lane = -1, (call('HEXISTS', steps, 'waiting ' .. set) == 1 and MOST_LANES or 0) - 1 do
    local step = lane < 0 and set or set .. '.' .. lane
    if lane >= 0 then call('LREM', work('due', id), 1, step) end
    call('HDEL', steps, 'state ' .. step, 'waiting ' .. step)
    call('HDEL', work('tallies', id), step)
  end
  call('HSET', RESULT, set, errors)
  call('HINCRBY', JOB, 'done', 1)
  count('steps', -1)
  if call('HINCRBY', steps, 'waiting total', -1) == 0 then call('LPUSH', work('due', id), 'total') end
  if call('EXISTS', work('due', id)) == 1 then join_turns(job.client, id, now + SENIORITY) else leave_turns(job.client, id) end
end

local function fail(job, ticket, reason, errors)
  local set = string.match(ticket, '/(%d*)')
  if job.book and set ~= '' then
    return skip_set(job, set, errors or cjson.encode({errors = {{path = '', message = reason}}}))
  end
  end_job(job, 'failed', (set == '' and 'total' or 'netting_sets.' .. set) .. ': ' .. reason)
end

-- Leases the ticket. Returns it, the job's running time, and the states of the step, its parent and its children.
local function hold(job, ticket)
  local steps, step = work('steps', job.id), string.match(ticket, '/(.*)/')
  if job.status == 'queued' then
    job.started = now
    call('HSET', JOB, 'status', 'running', 'started', whole(now))
  end
  call('ZADD', work('leases'), whole(now + LEASE), ticket)
  local function state(name) return call('HGET', steps, 'state ' .. name) or '' end
  local children = {}
  while call('HEXISTS', steps, 'state ' .. step .. '.' .. #children) == 1 do
    table.insert(children, state(step .. '.' .. #children))
  end
  return {ticket, now - job.started, state(step), state(string.match(step, '(.*)%.') or 'total'), children}
end
