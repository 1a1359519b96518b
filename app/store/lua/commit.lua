#!lua flags=allow-oom
-- Commits a step's outcome, once. Returns the tickets to send, and any step that the caller is to run next.
local ticket, kind, state, tally, done, added, children, estimate, go_on = unpack(ARGV)
local id, step = string.match(ticket, '([^/]*)/(.*)/')
local steps, tallies = work('steps', id), work('tallies', id)
if has_ended(read_job()) or call('HGET', steps, 'ticket ' .. step) ~= ticket then return {fill_window()} end
call('HDEL', steps, 'ticket ' .. step, 'deaths ' .. step)
call('ZREM', work('leases'), ticket)
call('ZREM', work('sent'), ticket)
call('HINCRBY', JOB, 'done', done)
call('HINCRBY', JOB, 'steps', added)
count('steps', added - done)
local job, due = read_job(), {}

if kind ~= 'paused' then
  for child = 0, (call('HGET', steps, 'children ' .. step) or 0) - 1 do
    call('HDEL', steps, 'state ' .. step .. '.' .. child)
    call('HDEL', tallies, step .. '.' .. child)
  end
end
if tally ~= '[]' then call('HSET', tallies, step, tally) end

local parent = string.match(step, '(.*)%.')
if kind == 'finished' and not parent then
  call('HSET', RESULT, step, state)
  call('HDEL', steps, 'state ' .. step, 'children ' .. step, 'waiting ' .. step)
else
  call('HSET', steps, 'state ' .. step, state)
end

if kind == 'paused' then
  due = {step}
elseif kind == 'forked' then
  call('HSET', steps, 'children ' .. step, children, 'waiting ' .. step, children)
  for child = children - 1, 0, -1 do table.insert(due, step .. '.' .. child) end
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
