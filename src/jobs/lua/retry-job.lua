-- Queues a failed or cancelled job again, with fresh attempts and a fresh deadline.
-- args: id, fingerprint, once, maxQueued
-- returns: outcome = accepted | known (with job and plan) | wrong_status (with job) | key_reused | full | expired | unknown
-- @include once
-- @include removal
local repeated = repeatedRequest()
if repeated then return repeated end

local job = findJob(args.id)
if not job then return absence(args.id) end
if job.status ~= "failed" and job.status ~= "cancelled" then return { outcome = "wrong_status", job = viewOf(job, 0) } end
if redis.call("ZCARD", slot .. "due") >= args.maxQueued then return { outcome = "full" } end

unlistEnded(job)
if job.status == "cancelled" then
  -- Its products went when it was cancelled, so it starts over.
  redis.call("UNLINK", keyOf(job.uid, "steps"))
  job.split, job.round, job.done, job.total, job.usedMs = nil, 1, 0, 1, 0
end
job.run, job.held = job.run + 1, job.key and true
job.finishedAt, job.error, job.bytes, job.notBefore = nil, nil, nil, nil
job.deadlineAt = job.deadlineMs and now + job.deadlineMs
setStatus(job, "queued")
openWave(job)
saveJob(job)
rememberRequest(job)
return { outcome = "accepted", job = viewOf(job), plan = planOf(job) }
