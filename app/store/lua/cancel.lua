#!lua flags=allow-oom
-- Cancels the job ARGV[1], unless it has ended.
local job = read_job(ARGV[1])
if is_unfinished(job) then end_job(job, 'cancelled') end
