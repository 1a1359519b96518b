#!lua
-- Makes a netting set's next version, if neither it nor its book has changed since they were read.
-- ARGV ends with each changed trade's id and its new entry, which is empty if it goes.
local BOOK, HEADS, RANKS, FIGURES, TRADES, UNDO = unpack(KEYS)
local id, book_version, old_head, head, undo, more_sets, more_trades, versions_kept = unpack(ARGV, 1, 8)
if call('HGET', BOOK, 'version') ~= book_version or (call('HGET', HEADS, id) or '') ~= old_head then return 0 end
if is_nearly_full() then return FULL end

local version = cjson.decode(head)[1]
call('HSET', HEADS, id, head)
if version > 1 then call('HSET', UNDO, version, undo) end
call('HDEL', UNDO, version - versions_kept + 1)
for at = 9, #ARGV, 2 do
  if ARGV[at + 1] == '' then call('HDEL', TRADES, ARGV[at]) else call('HSET', TRADES, ARGV[at], ARGV[at + 1]) end
end
call('HINCRBY', BOOK, 'sets', more_sets)
call('HINCRBY', BOOK, 'trades', more_trades)
if more_sets == '1' then call('ZADD', RANKS, 1, id) end -- after all that have a cva
if more_sets == '-1' then
  call('ZREM', RANKS, id)
  call('HDEL', FIGURES, id)
end
return 1
