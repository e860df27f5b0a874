-- A wave is one delivery of a job's outstanding work through BullMQ. Only the latest wave counts.
-- @include record

-- How long the process that opened a wave has to add it to BullMQ, before the reconciler does.
local DISPATCH_MS = 1000

-- Has the reconciler look at the job in `inMs`, or when its delay or deadline ends.
local function checkAgain(job, inMs)
  local at = now + inMs
  if not job.held and job.notBefore and job.notBefore > now then at = job.notBefore end
  redis.call("ZADD", slot .. "due", math.min(at, job.deadlineAt or at), job.uid)
end

local function openWave(job)
  job.wave, job.waveAt = job.wave + 1, now
  checkAgain(job, DISPATCH_MS)
end

-- A flow is a MULTI, which does not roll back. A reducer that was added without its chunks would wait for ever.
local function isDelivered(job)
  local root = queueKey(job.type, rootOf(job))
  if redis.call("EXISTS", root .. ":dependencies") == 1 then return true end
  return redis.call("EXISTS", root) == 1 and not redis.call("ZSCORE", queueKey(job.type, "waiting-children"), rootOf(job))
end

-- What must be done outside this slot for the job to go on, if anything: a Plan, as in plan.ts.
local function planOf(job)
  if not isLive(job) then return nil end
  if job.held then return { key = job.key, turn = job.uid .. "/" .. job.run } end
  if job.notBefore and job.notBefore > now then return nil end
  if isDelivered(job) then return nil end
  return {
    uid = job.uid, type = job.type, wave = job.wave, priority = job.priority, usedMs = job.usedMs, trace = job.trace,
    split = job.split, missing = job.split and list(redis.call("HKEYS", keyOf(job.uid, "parts"))),
  }
end
