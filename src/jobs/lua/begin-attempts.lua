-- Turns BullMQ jobs that a node has claimed into attempts. Each supersedes any earlier attempt at its step.
-- args: type, node, pid, claims = [{ id, token, uid, wave, index }]; a wave's root has no index
-- returns: endings, and for each claim { task } to run, { lapsed } if its lock is gone, or else perhaps a { plan }
-- @include failure
-- @include waves
local MAX_INLINE_INPUT = 8192
local MAX_EARLIER, MAX_EARLIER_ERROR = 4, 200

-- Cuts before a character, never inside one.
local function shorten(text)
  if #text <= MAX_EARLIER_ERROR then return text end
  return (string.gsub(string.sub(text, 1, MAX_EARLIER_ERROR + 1), "[^\128-\191][\128-\191]*$", ""))
end

-- Keeps the last few attempts that came to nothing. One whose node went silent ends when it is superseded.
local function rememberAttempt(step)
  local earlier = step.earlier or {}
  -- One that was given back before it started has not been counted.
  if step.attempts <= (#earlier > 0 and earlier[#earlier].attempt or 0) then return end
  table.insert(earlier, {
    attempt = step.attempts, node = step.node, pid = step.pid, startedAt = step.startedAt,
    finishedAt = step.finishedAt or now, error = step.error and shorten(step.error),
  })
  if #earlier > MAX_EARLIER then table.remove(earlier, 1) end
  step.earlier = earlier
end

local function begin(claim)
  local lock = queueKey(args.type, claim.id .. ":lock")
  if redis.call("GET", lock) ~= claim.token then return { lapsed = true } end
  local job = claim.uid and openJob(claim.uid)
  if not isLive(job) then return {} end
  if job.wave ~= claim.wave then return { plan = not claim.index and planOf(job) or nil } end

  local uid, kind, name, part = job.uid, "first", "1/0", nil
  if claim.index then
    kind, name = "chunk", job.round .. "/" .. claim.index
    part = redis.call("HGET", keyOf(uid, "parts"), claim.index)
    if not part then return {} end
  elseif job.split then
    kind, name = "reducer", job.round .. "/reducer"
    if redis.call("EXISTS", keyOf(uid, "parts")) == 1 then
      openWave(job)
      return { plan = planOf(job) }
    end
  end

  local step = readStep(uid, name) or { attempts = 0 }
  if step.token ~= claim.token then
    if step.run ~= job.run then step.run, step.failures, step.losses = job.run, 0, 0 end
    if step.status == "running" then
      dropDrafts(uid, step.serial)
      redis.call("HDEL", keyOf(uid, "progress"), name)
      if step.wave == job.wave then
        redis.call("HDEL", keyOf(uid, "running"), step.token)
        if not survivesLoss(job, name, step, "Node " .. step.node .. " went silent.") then return {} end
      end
    end
    rememberAttempt(step)
    -- The serial names pages. Taken from the clock, it is not given again if Redis loses this write.
    job.serial, job.startedAt = math.max(job.serial + 1, now), job.startedAt or now
    if job.status == "queued" then setStatus(job, "running") end
    step.status, step.token, step.wave, step.serial = "running", claim.token, job.wave, job.serial
    step.node, step.pid, step.attempts = args.node, args.pid, step.attempts + 1
    step.startedAt, step.finishedAt = now, nil
    saveStep(uid, name, step)
    if job.key then redis.call("HSET", keyOf(uid, "running"), claim.token, lock) end
  end

  local task = {
    kind = kind, step = name, jobId = job.id, round = job.round, attempt = step.attempts, serial = step.serial,
    part = part, keyed = job.key and true, alone = step.losses + (step.bystood or 0) >= LOSSES_ALONE or nil,
    trace = job.trace,
  }
  if kind ~= "chunk" then
    task.size, task.requestedChunks = job.size, job.chunks
    if job.inputBytes <= MAX_INLINE_INPUT then task.input = redis.call("HGET", keyOf(uid), "input") or "" end
  end
  return { task = task }
end

local starts = {}
for position, claim in ipairs(args.claims) do starts[position] = begin(claim) end
saveOpenJobs()
return { starts = starts, endings = list(endings) }
