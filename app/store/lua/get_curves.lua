#!lua flags=allow-oom
-- Reads the curves at all but the first of KEYS, and counts the hits in the first.
local curves = {}
for i = 2, #KEYS do
  curves[i - 1] = call('GET', KEYS[i])
  call('HINCRBY', KEYS[1], curves[i - 1] and 'curve_hits' or 'curve_misses', 1)
end
return curves
