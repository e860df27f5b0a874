-- A job's record, and the names of everything that belongs to it.
local function keyOf(uid, part)
  return slot .. "job:" .. uid .. (part and ":" .. part or "")
end

local function readJob(uid)
  local json = uid and redis.call("HGET", keyOf(uid), "record")
  return json and cjson.decode(json) or nil
end

local function findJob(id)
  return readJob(redis.call("HGET", slot .. "ids", id))
end

-- What to answer for an id that has no job.
local function absence(id)
  return { outcome = redis.call("ZSCORE", slot .. "expired", id) and "expired" or "unknown" }
end

local function saveJob(job)
  redis.call("HSET", keyOf(job.uid), "record", cjson.encode(job))
end

local function isLive(job)
  return job ~= nil and (job.status == "queued" or job.status == "running")
end

local function setStatus(job, status)
  if job.status then redis.call("ZREM", slot .. "status:" .. job.status, job.uid) end
  redis.call("ZADD", slot .. "status:" .. status, job.seq, job.uid)
  job.status = status
end

-- The lists that hold a job whatever its status.
local function indexesOf(job)
  return { slot .. "all", slot .. "type:" .. job.type, job.key and slot .. "key:" .. job.key }
end

-- A key of the BullMQ queue of a type. queues.ts has the same names.
local function queueKey(type, name)
  return slot .. "queue:" .. type .. ":" .. name
end

local function rootOf(job)
  return job.uid .. "_" .. job.wave
end
