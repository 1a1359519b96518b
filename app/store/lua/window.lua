-- Which due steps are sent to Celery, and when. keys.py describes the keys.
local WORK, WORKERS, QUEUE, URGENT_QUEUE, STATISTICS = unpack(KEYS)
local LEASE, OVERDUE = 4 * SECOND, 2 * SECOND
local WINDOW = 2 -- steps that wait in Celery's queue, for each worker process
-- Whoever has had a turn waits behind newcomers, but never behind those who come this much later.
local SENIORITY = 60 * SECOND

local function work(...)
  return WORK .. ':' .. table.concat({...}, ':')
end

local function count(name, by)
  if tonumber(by) ~= 0 then call('HINCRBY', STATISTICS, name, whole(by)) end
end

local function processes()
  return math.max(call('ZCOUNT', WORKERS, whole(now), '+inf'), 1)
end

-- A ticket names one run of a step. It is void once it is neither among those sent nor leased.
local function new_ticket(id, step)
  return table.concat({id, step, whole(now)}, '/')
end

local function join_turns(client, id, place)
  call('ZADD', work('jobs', client), 'NX', whole(place), id)
  call('ZADD', work('clients'), 'NX', whole(place), client)
end

local function leave_turns(client, id)
  call('ZREM', work('jobs', client), id)
  if call('EXISTS', work('jobs', client)) == 0 then call('ZREM', work('clients'), client) end
end

-- Gives the job a turn: the ticket for its next due step.
local function take_turn(client, id)
  call('ZADD', work('clients'), whole(now + SENIORITY), client)
  call('ZADD', work('jobs', client), whole(now + SENIORITY), id)
  local ticket = new_ticket(id, call('LPOP', work('due', id)))
  if call('EXISTS', work('due', id)) == 0 then leave_turns(client, id) end
  call('ZADD', work('sent'), whole(now + OVERDUE), ticket)
  return ticket
end

-- Adds the tickets that fill the window to any that are given. Clients take turns, and so do each client's jobs.
local function fill_window(tickets)
  tickets = tickets or {}
  for _ = call('ZCARD', work('sent')) + 1, WINDOW * processes() do
    local client = call('ZRANGE', work('clients'), 0, 0)[1]
    if not client then break end
    table.insert(tickets, take_turn(client, call('ZRANGE', work('jobs', client), 0, 0)[1]))
  end
  return tickets
end
