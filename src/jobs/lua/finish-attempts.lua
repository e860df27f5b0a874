-- Records how attempts ended. The outcome of one that has been superseded changes nothing.
-- args: reports = [{ uid, step, token, wave, root, ms, outcome }], with an Outcome as in task.ts
-- returns: endings; usage = [{ uid, wave, size, priority, beforeMs, usedMs }] for each job whose chunks used time; and
--   for each report { again, failures } if its BullMQ job must be delivered again, or else perhaps a { plan }
-- @include failure
-- @include waves
local record = {}

function record.product(job, report)
  local index, product = string.match(report.step, "%d+$"), report.outcome.product
  local part = redis.call("HGET", keyOf(job.uid, "parts"), index)
  redis.call("HSET", keyOf(job.uid, "products"), index, product)
  redis.call("HDEL", keyOf(job.uid, "parts"), index)
  -- In this order, since a product may hand on the bytes of its part.
  countRefs(job.uid, product, 1)
  countRefs(job.uid, part, -1)
  job.done, job.valueBytes = job.done + 1, job.valueBytes + #product - #part
  return "completed"
end

function record.parts(job, report)
  local round, parts = report.outcome.round, report.outcome.parts
  keepOnly(job.uid, parts)
  job.valueBytes = 0
  for position, part in ipairs(parts) do
    redis.call("HSET", keyOf(job.uid, "parts"), position - 1, part)
    job.valueBytes = job.valueBytes + #part
  end
  redis.call("HSET", keyOf(job.uid, "steps"), round .. "/size", #parts)
  if round == 1 then job.total = 0 end
  job.split, job.round, job.size, job.done, job.total = true, round, #parts, job.total, job.total + #parts
  openWave(job)
  if round > 1 then return "completed" end
  redis.call("HDEL", keyOf(job.uid, "steps"), "1/0")
end

function record.result(job, report, step)
  local outcome = report.outcome
  step.status, step.finishedAt, step.error = "completed", now, nil
  saveStep(job.uid, report.step, step)
  job.done, job.resultFormat, job.resultBytes = job.total, outcome.format, outcome.bytes
  endJob(job, "completed", nil, outcome.result)
end

function record.failed(job, report, step)
  step.failures, step.error = step.failures + 1, report.outcome.error.message
  if step.failures < job.attempts and not report.outcome.permanent then return "failing" end
  failStep(job, report.step, step, report.outcome.error)
end

function record.lost(job, report, step)
  if survivesLoss(job, report.step, step, report.outcome.cause) then return "queued" end
end

function record.returned(_, report, step)
  if not report.outcome.started then step.attempts = step.attempts - 1 end
  if report.outcome.bystander then step.bystood = (step.bystood or 0) + 1 end
  return "queued"
end

local usage = {}
local function charge(job, report)
  if not report.root then
    usage[job.uid] = usage[job.uid]
      or { uid = job.uid, wave = job.wave, size = job.size, priority = job.priority, beforeMs = job.usedMs }
    usage[job.uid].usedMs = job.usedMs + report.ms
  end
  job.usedMs = job.usedMs + report.ms
end

local function finish(report)
  redis.call("HDEL", keyOf(report.uid, "running"), report.token)
  local job, step = openJob(report.uid), readStep(report.uid, report.step)
  if isCurrent(job, step, report.token) then
    charge(job, report)
    local status = record[report.outcome.kind](job, report, step)
    if status then
      step.status, step.finishedAt = status, now
      if status == "completed" then step.error = nil end
      saveStep(job.uid, report.step, step)
      dropDrafts(job.uid, step.serial)
      redis.call("HDEL", keyOf(job.uid, "progress"), report.step)
    end
  end

  -- The answer follows from what is stored, so a report that is sent twice gets it twice.
  if not isLive(job) then return {} end
  if job.wave ~= report.wave then return { plan = report.root and planOf(job) or nil } end
  if step and step.status == "completed" then return {} end
  return { again = true, failures = step and step.status == "failing" and step.failures or nil }
end

local verdicts, used = {}, {}
for position, report in ipairs(args.reports) do verdicts[position] = finish(report) end
for _, entry in pairs(usage) do table.insert(used, entry) end
saveOpenJobs()
return { verdicts = verdicts, usage = list(used), endings = list(endings) }
