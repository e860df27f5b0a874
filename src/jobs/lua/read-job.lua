-- args: id; maxBytes, above which the input and result are left out
-- returns: outcome = found (with job) | expired | unknown
-- @include view
local job = findJob(args.id)
if not job then return absence(args.id) end
return { outcome = "found", job = viewOf(job, args.maxBytes) }
