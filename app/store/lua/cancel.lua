#!lua flags=allow-oom
-- Cancels an unfinished job, if it is still on the engine version ARGV[1].
local job = read_job()
if not has_ended(job) and job.engine == ARGV[1] then end_job(job, 'cancelled') end
