#!lua flags=allow-oom
-- Says that the worker processes ARGV can take tasks, and makes good whatever was lost.
-- Returns the tickets whose worker died, and the others to send.
local function lapsed(name)
  return call('ZRANGE', name, '-inf', whole(now), 'BYSCORE')
end

for _, process in ipairs(ARGV) do call('ZADD', WORKERS, whole(now + LEASE), process) end
call('ZREMRANGEBYSCORE', WORKERS, '-inf', whole(now))

-- An overdue ticket may only be waiting its turn. It is sent again if the broker is short of a message.
local tickets = {}
if call('LLEN', QUEUE) + call('LLEN', URGENT_QUEUE) < call('ZCARD', work('sent')) then
  tickets = lapsed(work('sent'))
  for _, ticket in ipairs(tickets) do call('ZADD', work('sent'), whole(now + OVERDUE), ticket) end
end

local retried = lapsed(work('leases'))
for _, ticket in ipairs(retried) do
  call('HINCRBY', work('steps', string.match(ticket, '[^/]*')), 'deaths ' .. ticket, 1)
  call('ZREM', work('leases'), ticket)
  call('ZADD', work('sent'), whole(now + OVERDUE), ticket)
end
count('retries', #retried)
return {retried, fill_window(tickets)}
