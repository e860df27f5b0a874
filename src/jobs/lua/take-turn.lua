-- Lets a keyed job run, now that it is at the head of its key's mailbox, and says whether its turn is over.
-- args: uid, run
-- returns: over, once that run has ended and none of its steps still holds a lock; id and perhaps a plan, until it ends
-- @include waves
local job = readJob(args.uid)
if isLive(job) and job.run == args.run then
  if not job.held then return { id = job.id } end
  job.held, job.waveAt = nil, now
  checkAgain(job, DISPATCH_MS)
  saveJob(job)
  return { id = job.id, plan = planOf(job) }
end

-- A later run that has had its own turn owns whatever runs now.
if isLive(job) and not job.held then return { over = true } end
local running = redis.call("HGETALL", keyOf(args.uid, "running"))
for position = 1, #running, 2 do
  if redis.call("GET", running[position + 1]) == running[position] then return {} end
end
redis.call("UNLINK", keyOf(args.uid, "running"))
return { over = true }
