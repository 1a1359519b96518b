#!lua flags=allow-oom
-- Deletes the work that an engine version has in hand for a job which it no longer runs.
drop_work(read_job())
