-- Removes a job that has ended.
-- args: id
-- returns: outcome = deleted | live | expired | unknown
-- @include removal
local job = findJob(args.id)
if not job then return absence(args.id) end
if isLive(job) then return { outcome = "live" } end
removeJob(job)
return { outcome = "deleted" }
