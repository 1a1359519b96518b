#!lua flags=allow-oom
-- Reads the curves at KEYS, and counts the hits.
local curves, hits = {}, 0
for i, name in ipairs(KEYS) do
  curves[i] = call('GET', name)
  if curves[i] then hits = hits + 1 end
end
count('curve_hits', hits)
count('curve_misses', #KEYS - hits)
return curves
