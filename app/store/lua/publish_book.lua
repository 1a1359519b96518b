#!lua flags=allow-oom
-- Gives a restored book, its markets and its marks to their client, all at once.
-- KEYS go on with each market's staged key and its own, the book's first, and then each mark's four records.
local NAMES, BOOK, STAGED, TRASH, JOBS, SUBMITTED, EXPIRIES = unpack(KEYS, 1, 7)
local client, name, id, seconds, markets = unpack(ARGV)
if tonumber(call('ZSCORE', TRASH, id) or 0) <= now / SECOND then return 'lapsed' end
if call('HSETNX', NAMES, name, id) == 0 then return 'taken' end
call('HSET', BOOK, 'format', FORMAT, 'name', name, 'id', id)

local first_job, expiry = 8 + 2 * markets, now + seconds * SECOND
for at = 8, first_job - 1, 2 do
  if call('RENAMENX', KEYS[at], KEYS[at + 1]) == 0 then call('UNLINK', KEYS[at]) end
  keep(KEYS[at + 1], seconds, at == 8 and 1 or 0)
end
for at = first_job, #KEYS, 4 do
  local job = call('HGET', KEYS[at], 'id')
  call('HSET', KEYS[at], 'client', client, 'retention', seconds)
  for part = 0, 3 do call('PEXPIREAT', KEYS[at + part], whole(expiry / 1000)) end
  call('ZADD', JOBS, call('INCR', SUBMITTED), job)
  call('ZADD', EXPIRIES, whole(expiry), client .. ':' .. job)
end
call('UNLINK', STAGED)
call('ZREM', TRASH, id)
return 'published'
