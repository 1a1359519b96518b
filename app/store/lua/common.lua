-- What all scripts share. Times are microseconds on the server's clock.
local call = redis.call
local SECOND = 1e6
local clock = call('TIME')
local now = clock[1] * SECOND + clock[2]

-- Lua would write a large number with an exponent, and round it.
local function whole(number)
  return string.format('%.0f', number)
end

-- Whether the script's arguments would take the server past this share of its maxmemory.
local function is_fuller_than(share)
  local memory, bytes = call('INFO', 'memory'), 0
  local most = tonumber(string.match(memory, '\nmaxmemory:(%d+)') or 0)
  for _, argument in ipairs(ARGV) do bytes = bytes + #argument end
  return most > 0 and string.match(memory, '\nused_memory:(%d+)') + bytes > share * most
end

-- Celery cannot send to a server that is full, so nothing new is taken in its last tenth.
local function is_nearly_full() return is_fuller_than(0.9) end
local FULL = redis.error_reply('OOM the server is within a tenth of its maxmemory')

-- Keeps a document for at least `seconds` more, and for as long as an unfinished job or a book uses it.
local function keep(document, seconds, change_in_jobs)
  local keep_until = math.max(call('HGET', document, 'keep_until') or 0, now + seconds * SECOND)
  call('HSET', document, 'keep_until', whole(keep_until))
  if call('HINCRBY', document, 'unfinished', change_in_jobs) > 0 then
    call('PERSIST', document)
  else
    call('PEXPIREAT', document, whole(keep_until / 1000))
  end
end
