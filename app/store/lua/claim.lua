#!lua flags=allow-oom
-- Leases the ticket ARGV[1]. A second delivery finds it gone from those sent, and gets nothing.
local job = read_job()
return not has_ended(job) and call('ZSCORE', work('sent'), ARGV[1]) and hold(job, ARGV[1])
