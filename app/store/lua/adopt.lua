#!lua flags=allow-oom
-- Starts a job of the engine version ARGV[1] afresh on ARGV[2]: one result never mixes two versions' sums.
local job = read_job()
if job.ended or job.engine ~= ARGV[1] then return false end
call('UNLINK', RESULT)
call('HSET', JOB, 'engine', ARGV[2], 'done', 0, 'steps', job.sets + 1)
count('steps', job.sets + 1 - (job.steps - job.done))
drop_work(job)
WORK = KEYS[#KEYS] -- from the old version's to the new one's
start_work(job)
return true
