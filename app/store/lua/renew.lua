#!lua flags=allow-oom
-- Returns whether the ticket ARGV[1] is still wanted, and keeps its lease from running out.
local until_then = call('ZSCORE', work('leases'), ARGV[1])
if until_then and until_then - now < LEASE - SECOND then call('ZADD', work('leases'), whole(now + LEASE), ARGV[1]) end
return until_then or call('ZSCORE', work('sent'), ARGV[1])
