#!lua
-- Makes a book's next version, if it is still on the version ARGV[2]: 0 for a new one.
local NAMES, BOOK, MARKET, OLD_MARKET = unpack(KEYS)
local book, version, market, retention = cjson.decode(ARGV[1]), ARGV[2], ARGV[3], tonumber(ARGV[4])
local id, held, currency, sets = call('HGET', NAMES, book.name), unpack(call('HMGET', BOOK, 'version', 'currency', 'sets'))
if (held or '0') ~= version or id ~= (held and book.id) then return 0 end
if held and currency ~= book.currency and sets ~= '0' then return 0 end
if is_nearly_full() then return FULL end

-- The book holds its market as an unfinished job does.
if call('EXISTS', MARKET) == 0 then call('HSET', MARKET, 'format', FORMAT, 'body', market) end
keep(MARKET, retention, 1)
if held then keep(OLD_MARKET, retention, -1) else call('HSET', BOOK, 'sets', 0, 'trades', 0) end
for field, value in pairs(book) do call('HSET', BOOK, field, value) end
call('HSET', BOOK, 'format', FORMAT, 'version', version + 1)
call('HSET', NAMES, book.name, book.id)
return 1
