#!lua
-- Writes part of a book that is being restored, and puts off the time at which the trash frees it.
-- ARGV: the book's id, whether this is its first part, then a command and two arguments for each further key.
local TRASH, id, is_first, PATIENCE = KEYS[1], ARGV[1], ARGV[2] == '1', 600
if not is_first and tonumber(call('ZSCORE', TRASH, id) or 0) <= now / SECOND then return 0 end
if is_nearly_full() then return FULL end
call('ZADD', TRASH, clock[1] + PATIENCE, id)
for i = 2, #KEYS do call(ARGV[3 * i - 3], KEYS[i], ARGV[3 * i - 2], ARGV[3 * i - 1]) end
return 1
