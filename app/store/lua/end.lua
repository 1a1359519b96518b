#!lua flags=allow-oom
-- Ends an unfinished job of the engine version ARGV[1], with the status ARGV[2] and the reason ARGV[3].
local job = read_job()
if not has_ended(job) and job.engine == ARGV[1] then end_job(job, ARGV[2], ARGV[3]) end
