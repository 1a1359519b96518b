#!lua flags=allow-oom
-- Says that the worker processes ARGV can take tasks, and makes good whatever was lost.
-- Returns the tickets whose worker died, those that have died too often, and the others to send.
local MAX_ATTEMPTS = 4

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

local retried, hopeless = {}, {}
for _, ticket in ipairs(lapsed(work('leases'))) do
  local id, step = string.match(ticket, '([^/]*)/(.*)/')
  if call('HINCRBY', work('steps', id), 'deaths ' .. step, 1) >= MAX_ATTEMPTS then
    table.insert(hopeless, ticket)
  else
    call('ZREM', work('leases'), ticket)
    call('ZADD', work('sent'), whole(now + OVERDUE), ticket)
    table.insert(retried, ticket)
  end
end
count('retries', #retried)
for _, ticket in ipairs(fill_window()) do table.insert(tickets, ticket) end
return {retried, hopeless, tickets}
