#!lua flags=allow-oom
-- Commits a worker's step, if it brings one, and gives it the next. See Queue.advance.
local worker, engine, wish, last_job, last_index, last_step, kind, body, detail = unpack(ARGV)

-- Whoever has had a turn waits behind newcomers, but never behind those who come this much later.
local SENIORITY = 60 * SECOND
local SMALL_JOB_STEPS, SMALL_JOB_TRADES = 32, 1000

local function add(job, field, by)
  job[field] = call('HINCRBY', key('job', job.id), field, by)
  return job[field]
end

local function hold(job, index, step)
  if job.status == 'queued' then
    job.started = now
    call('HSET', key('job', job.id), 'status', 'running', 'started', whole(now))
  end
  call('HSETNX', key('job', job.id, 'open', index), step, 0)
  call('HSET', key('holding'), worker, cjson.encode({job.id, index, step}))
  call('ZADD', key('leases'), whole(now + LEASE), worker)
  return {job.id, index, step, job.client, job.market, job.sets, now - job.started}
end

local function offer(job, index, steps)
  for _, step in ipairs(steps) do
    call('HSET', key('job', job.id, 'open', index), step, 0)
    call('RPUSH', key('job', job.id, 'todo', index), step)
  end
  call('ZADD', key('job', job.id, 'turns'), 'NX', whole(now), index)
  join_turns(job)
end

local function chunk_steps(names)
  local steps = cjson.decode(names)
  for i, name in ipairs(steps) do steps[i] = 'chunk:' .. name end
  return steps
end

local function add_tally(job, index, tally)
  local sum = call('HGET', key('job', job.id, 'tallies'), index)
  for i, value in ipairs(cjson.decode(sum or '[]')) do tally[i] = tally[i] + value end
  call('HSET', key('job', job.id, 'tallies'), index, cjson.encode(tally))
end

-- The first commit of a step wins, whoever holds it now. Returns the step that follows from it, if any.
local function commit(job, index, step)
  local open, sums = key('job', job.id, 'open', index), key('job', job.id, 'sums', index)
  if call('HDEL', open, step) == 0 then return end
  if kind == 'error' then return end_job(job, 'failed', body) end
  add(job, 'done', 1)
  count('steps', -1)
  if kind == 'sums' then
    call('HSET', sums, string.sub(step, #'chunk:' + 1), body)
    add_tally(job, index, cjson.decode(detail))
    -- Named by its number of chunks, so that a late conclusion of an earlier round is not taken for it.
    if not exists(open) then return hold(job, index, 'conclude:' .. call('HLEN', sums)) end
  elseif kind == 'more' then
    local steps = chunk_steps(detail)
    add(job, 'steps', #steps + 1)
    count('steps', #steps + 1)
    offer(job, index, steps)
    wake(engine, #steps - 1)
  elseif kind == 'set' then
    call('HSET', key('job', job.id, 'result'), index, body)
    call('UNLINK', sums)
    if add(job, 'concluded', 1) == tonumber(job.sets) then return hold(job, index, 'total:') end
  else
    call('HSET', key('job', job.id, 'result'), 'total', body)
    call('HSET', key('job', job.id), 'estimate', detail)
    end_job(job, 'succeeded')
  end
end

local function take_turn(turns)
  local first = call('ZRANGE', turns, 0, 0)[1]
  if first then call('ZADD', turns, whole(now + SENIORITY), first) end
  return first
end

-- Preparing a netting set is costly, so a worker keeps to its own, then opens a new one, and only
-- then helps with another's.
local function choose_set(job)
  local index = call('HGET', key('job', job.id, 'affinity'), worker)
  if index and exists(key('job', job.id, 'todo', index)) then return index end
  if tonumber(job.opened) < tonumber(job.sets) then
    index = tostring(add(job, 'opened', 1) - 1)
    local steps = chunk_steps(call('HGET', key('job', job.id, 'plan'), index))
    call('HDEL', key('job', job.id, 'plan'), index)
    offer(job, index, #steps > 0 and steps or {'conclude:0'})
  else
    index = take_turn(key('job', job.id, 'turns'))
  end
  if index then call('HSET', key('job', job.id, 'affinity'), worker, index) end
  return index
end

local function claim_from(job)
  while is_unfinished(job) do
    local index = choose_set(job)
    if not index then return leave_turns(job) end
    local todo, turns = key('job', job.id, 'todo', index), key('job', job.id, 'turns')
    local step = call('LPOP', todo)
    if not exists(todo) then call('ZREM', turns, index) end
    if not exists(turns) and not exists(key('job', job.id, 'plan')) then leave_turns(job) end
    -- A step that was offered again may since have been committed by its first holder.
    if call('HEXISTS', key('job', job.id, 'open', index), step) == 1 then return hold(job, index, step) end
  end
  leave_turns(job)
end

local function claim_in_turn()
  while exists(key('turns', engine)) do
    local client = take_turn(key('turns', engine))
    local id = take_turn(key('turns', engine, client))
    local job = read_job(id)
    -- With its record deleted by hand, a job must still leave the queue, or this loop would never end.
    job.id, job.client, job.engine = id, client, engine
    local step = claim_from(job)
    if step then return step end
  end
end

-- Only a job that has not started, so that one which kills its process costs a neighbour one attempt at most.
local function claim_small()
  for _, client in ipairs(call('ZRANGE', key('turns', engine), 0, 99)) do
    for _, id in ipairs(call('ZRANGE', key('turns', engine, client), 0, 9)) do
      local job = read_job(id)
      local small = job.status == 'queued' and tonumber(job.steps) <= SMALL_JOB_STEPS
      if small and cjson.decode(job.summary).trades <= SMALL_JOB_TRADES then return claim_from(job) end
    end
  end
end

local job = last_job and read_job(last_job)
local following = job and commit(job, last_index, last_step)
if following then return following end

-- A step that is still held was claimed by a call whose reply was lost.
local held = call('HGET', key('holding'), worker)
if held then
  local id, index, step = unpack(cjson.decode(held))
  if call('HEXISTS', key('job', id, 'open', index), step) == 1 then return hold(read_job(id), index, step) end
  release(worker)
end

if wish == 'leave' then
  if exists(key('turns', engine)) then wake(engine, 1) end
  return
end
local same = wish ~= 'any' and job and job.id and claim_from(job)
if wish == 'small' then return same or claim_small() end
return same or claim_in_turn()
