#!lua flags=allow-oom
-- Deletes a book that is still on the version ARGV[3]. Its netting sets are left for the sweeper.
local NAMES, BOOK, MARKET, TRASH = unpack(KEYS)
local name, id, version, retention = unpack(ARGV)
if call('HGET', BOOK, 'version') ~= version then return 0 end
call('HDEL', NAMES, name)
call('UNLINK', BOOK)
keep(MARKET, retention, -1)
call('ZADD', TRASH, 0, id)
return 1
