#!lua flags=allow-oom
-- Commits a step's outcome, once. Returns the tickets to send, and any step that the caller is to run next.
local ticket, kind, state, tally, done, added, children, estimate, go_on = unpack(ARGV)
local job, step, due = read_job(), string.match(ticket, '/(.*)/'), {}
local is_void = call('ZREM', work('leases'), ticket) + call('ZREM', work('sent'), ticket) == 0
if is_void or has_ended(job) then return {fill_window()} end
if kind == 'failed' then
  fail(job, ticket, state, tally ~= '' and tally)
  return {fill_window()}
end
local id, steps, tallies = job.id, work('steps', job.id), work('tallies', job.id)
call('HDEL', steps, 'deaths ' .. ticket)
job.done, job.steps = call('HINCRBY', JOB, 'done', done), call('HINCRBY', JOB, 'steps', added)
count('steps', added - done)

-- Unless it has paused, a step has taken in its children's sums.
local child = 0
while kind ~= 'paused' and call('HDEL', steps, 'state ' .. step .. '.' .. child) == 1 do
  call('HDEL', tallies, step .. '.' .. child)
  child = child + 1
end
if tally ~= '' then call('HSET', tallies, step, tally) end

local parent = string.match(step, '(.*)%.')
if kind == 'finished' and not parent then
  call('HSET', RESULT, step, state)
  call('HDEL', steps, 'state ' .. step, 'waiting ' .. step)
else
  call('HSET', steps, 'state ' .. step, state)
end

if kind == 'paused' then
  due = {step}
elseif kind == 'forked' then
  call('HSET', steps, 'waiting ' .. step, children)
  for lane = children - 1, 0, -1 do table.insert(due, step .. '.' .. lane) end
elseif step == 'total' then
  call('HSET', JOB, 'estimate', estimate)
  end_job(job, 'succeeded')
elseif call('HINCRBY', steps, 'waiting ' .. (parent or 'total'), -1) == 0 then
  due = {parent or 'total'}
end

local following = go_on == '1' and kind ~= 'paused' and table.remove(due)
-- To the front, so that a job finishes the sets that it has opened before it opens more.
for _, each in ipairs(due) do call('LPUSH', work('due', id), each) end
if #due > 0 then join_turns(job.client, id, now + SENIORITY) end
return {fill_window(), following and hold(job, new_ticket(id, following)) or nil}
