#!lua flags=allow-oom
-- Leases the ticket ARGV[1]. A second delivery finds it gone from those sent, and gets nothing.
local ticket, job, MAX_ATTEMPTS = ARGV[1], read_job(), 4
if has_ended(job) or call('ZREM', work('sent'), ticket) == 0 then return end
if tonumber(call('HGET', work('steps', job.id), 'deaths ' .. ticket) or 0) < MAX_ATTEMPTS then return hold(job, ticket) end
fail(job, ticket, 'its worker process died in each of ' .. MAX_ATTEMPTS .. ' attempts, perhaps for lack of memory')
