-- Ends a job that is queued or running. Its nodes notice at their next check of their attempts.
-- args: id
-- returns: outcome = found (with job and endings) | expired | unknown
-- @include ending
-- @include view
local job = findJob(args.id)
if not job then return absence(args.id) end
if isLive(job) then endJob(job, "cancelled") end
return { outcome = "found", job = viewOf(job), endings = list(endings) }
