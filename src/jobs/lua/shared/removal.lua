-- @include blobs

-- Takes an ended job out of the retention's accounts.
local function unlistEnded(job)
  redis.call("ZREM", slot .. "ended", job.uid)
  if redis.call("DECRBY", slot .. "ended-bytes", job.bytes) <= 0 then redis.call("DEL", slot .. "ended-bytes") end
end

local function removeJob(job)
  unlistEnded(job)
  keepOnly(job.uid, {})
  redis.call("UNLINK", keyOf(job.uid), keyOf(job.uid, "steps"), keyOf(job.uid, "readers"))
  -- The next job of the same key still has to see the chunks that are being stopped.
  redis.call("PEXPIRE", keyOf(job.uid, "running"), 60000)
  redis.call("HDEL", slot .. "ids", job.id)
  redis.call("ZREM", slot .. "status:" .. job.status, job.uid)
  for _, index in ipairs(indexesOf(job)) do redis.call("ZREM", index, job.uid) end
end
