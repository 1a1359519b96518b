#!lua flags=allow-oom
-- Keeps the figures of a mark that was created at ARGV[1], for the sets that no later mark has reached.
-- Then come each set's id, its cva, and its figures. A set that failed has no cva, and its errors instead.
local RANKS, FIGURES = unpack(KEYS)
local created = ARGV[1]
for at = 2, #ARGV, 3 do
  local id, cva, text = unpack(ARGV, at, at + 2)
  local held = cjson.decode(call('HGET', FIGURES, id) or '["0", "", ""]')
  if call('ZSCORE', RANKS, id) and tonumber(held[1]) <= tonumber(created) then
    call('HSET', FIGURES, id, cjson.encode(cva == '' and {created, held[2], text} or {created, text, ''}))
    if cva ~= '' then call('ZADD', RANKS, -cva, id) end
  end
end
