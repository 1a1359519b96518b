#!lua
-- Stores the body ARGV[1] at KEYS[1], for ARGV[2] seconds.
if is_nearly_full() then return FULL end
call('HSET', KEYS[1], 'format', FORMAT, 'body', ARGV[1])
keep(KEYS[1], ARGV[2], 0)
