-- Accepts a job, unless its Idempotency-Key or its id is known.
-- args: job, the record's fixed fields; delayMs; fingerprint; once; maxQueued. ARGV[2]: the input, if any
-- returns: outcome = accepted | known (with job and plan) | id_reused | key_reused | expired | full
-- @include once
local repeated = repeatedRequest()
if repeated then return repeated end

local job = findJob(args.job.id)
if job then
  if job.fingerprint ~= args.fingerprint then return { outcome = "id_reused" } end
  rememberRequest(job)
  return { outcome = "known", job = viewOf(job), plan = planOf(job) }
end
if redis.call("ZCARD", slot .. "due") >= args.maxQueued then return { outcome = "full" } end

job = args.job
job.seq, job.fingerprint, job.createdAt = redis.call("INCR", slot .. "seq"), args.fingerprint, now
job.run, job.wave, job.serial, job.usedMs, job.valueBytes = 1, 0, 0, 0, 0
job.round, job.done, job.total = 1, 0, 1
job.held = job.key and true
job.notBefore = args.delayMs and now + args.delayMs
job.deadlineAt = job.deadlineMs and now + job.deadlineMs
job.inputBytes = ARGV[2] and #ARGV[2] or 0
setStatus(job, "queued")
openWave(job)
saveJob(job)
if ARGV[2] then redis.call("HSET", keyOf(job.uid), "input", ARGV[2]) end
redis.call("HSET", slot .. "ids", job.id, job.uid)
redis.call("ZREM", slot .. "expired", job.id)
for _, index in ipairs(indexesOf(job)) do redis.call("ZADD", index, job.seq, job.uid) end
rememberRequest(job)
return { outcome = "accepted", job = viewOf(job), plan = planOf(job) }
