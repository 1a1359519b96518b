#!lua flags=allow-oom
-- Lists the job ARGV[1], created at ARGV[2], unless its book has been deleted. Even a full server finishes a mark.
local BOOK, MARKS = unpack(KEYS)
if call('EXISTS', BOOK) == 1 then call('ZADD', MARKS, ARGV[2], ARGV[1]) end
