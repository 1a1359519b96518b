-- What the scripts on one job share.
local JOB, REQUEST, INDEX, RESULT, MARKET, IDEMPOTENCY, JOBS, SUBMITTED, UNFINISHED, EXPIRIES = unpack(KEYS, 6)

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

  local expiry = now + job.retention * SECOND
  for _, record in ipairs({JOB, REQUEST, INDEX, RESULT, IDEMPOTENCY}) do
    call('PEXPIREAT', record, whole(expiry / 1000))
  end
  call('ZADD', EXPIRIES, whole(expiry), job.client .. ':' .. id)
  keep(MARKET, job.retention, -1)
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

local function fail(job, ticket, reason)
  local set = string.match(ticket, '/(%d*)')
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
