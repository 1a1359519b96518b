#!lua
-- Stores netting sets ahead of their job, for ARGV[1] seconds. Then come each one's index, id, body and version.
local REQUEST, INDEX = unpack(KEYS)
if is_nearly_full() then return FULL end
for at = 2, #ARGV, 4 do
  local index, id, body, version = unpack(ARGV, at, at + 3)
  call('HSET', REQUEST, index, body, 'version ' .. index, version)
  call('HSET', INDEX, id, index)
end
for _, name in ipairs(KEYS) do call('EXPIRE', name, ARGV[1]) end
