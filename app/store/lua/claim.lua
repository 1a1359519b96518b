#!lua flags=allow-oom
-- Leases the ticket ARGV[1]. A second delivery finds it gone from those sent, and gets nothing.
return call('ZSCORE', work('sent'), ARGV[1]) and hold(read_job(), ARGV[1])
