-- @include blobs

-- The jobs that this script ended, for its caller to put in the event log.
local endings = {}

-- About what Redis spends on a record with its index entries, and on the record of one step.
local RECORD_BYTES, ENTRY_BYTES = 1500, 250

local function sizeOf(job)
  local uid = job.uid
  local bytes = RECORD_BYTES + job.inputBytes + redis.call("HSTRLEN", keyOf(uid), "result")
  bytes = bytes + ENTRY_BYTES * redis.call("HLEN", keyOf(uid, "steps"))
  for _, size in ipairs(redis.call("HVALS", keyOf(uid, "blobs"))) do bytes = bytes + size end
  return bytes + job.valueBytes
end

-- A failed job keeps its parts and products, for a retry. `result` is the packed result of a completed one.
local function endJob(job, status, error, result)
  if status == "failed" then
    dropUnneeded(job.uid)
  else
    keepOnly(job.uid, { result })
    job.valueBytes = 0
  end
  if result then
    redis.call("HSET", keyOf(job.uid), "result", result)
  else
    redis.call("ZADD", slot .. "leftovers", now, job.type .. "/" .. rootOf(job))
  end
  setStatus(job, status)
  job.finishedAt, job.error, job.bytes = now, error, sizeOf(job)
  saveJob(job)
  redis.call("UNLINK", keyOf(job.uid, "progress"))
  redis.call("ZREM", slot .. "due", job.uid)
  redis.call("ZADD", slot .. "ended", now, job.uid)
  redis.call("INCRBY", slot .. "ended-bytes", job.bytes)
  redis.call("PUBLISH", slot .. "ended", job.id)
  local ms = job.run == 1 and now - (job.notBefore or job.createdAt) or nil
  table.insert(endings, { id = job.id, type = job.type, status = status, error = error and error.message, ms = ms })
end

-- Reads each job once in a script, and fails it first if its deadline has passed.
local opened = {}
local function openJob(uid)
  local job = opened[uid] or readJob(uid)
  opened[uid] = job
  if isLive(job) and job.deadlineAt and job.deadlineAt <= now then
    local message = "The job did not end within its deadline of " .. job.deadlineMs .. " ms."
    endJob(job, "failed", { code = "deadline_exceeded", message = message })
  end
  return job
end

local function saveOpenJobs()
  for _, job in pairs(opened) do
    if isLive(job) then saveJob(job) end
  end
end
