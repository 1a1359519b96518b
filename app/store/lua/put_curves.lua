#!lua flags=allow-oom
-- Caches each of KEYS for ARGV[1] seconds, if there is room.
if is_nearly_full() then return end
for i, name in ipairs(KEYS) do call('SET', name, ARGV[i + 1], 'EX', ARGV[1]) end
