-- Applies retention to ended jobs and to idempotency records, oldest first. Its first write is always a removal,
-- which Redis allows even when it is out of memory.
-- args: limit, jobMs, jobBytes, onceMs, onceCount
-- returns: more, if a limit was reached
-- @include removal

-- Size never evicts a job this young, so that whoever waited for it can start to read its result.
local MIN_KEPT_MS = 2000
local MAX_EXPIRED_IDS = 10000
-- A job costs by its blobs, and may have one for each chunk.
local MAX_BLOBS = 2000

local removed, blobs, pinned = 0, 0, 0
while removed < args.limit and blobs < MAX_BLOBS do
  local oldest = redis.call("ZRANGE", slot .. "ended", pinned, pinned, "WITHSCORES")
  if not oldest[1] then break end
  local age = now - oldest[2]
  local crowded = age >= MIN_KEPT_MS and tonumber(redis.call("GET", slot .. "ended-bytes")) > args.jobBytes
  if age < args.jobMs and not crowded then break end
  if redis.call("ZCOUNT", keyOf(oldest[1], "readers"), now, "+inf") > 0 then
    pinned = pinned + 1
  else
    local job = readJob(oldest[1])
    blobs = blobs + redis.call("HLEN", keyOf(job.uid, "blobs"))
    removeJob(job)
    redis.call("ZADD", slot .. "expired", now, job.id)
    removed = removed + 1
  end
end
redis.call("ZREMRANGEBYRANK", slot .. "expired", 0, -MAX_EXPIRED_IDS - 1)
redis.call("ZREMRANGEBYSCORE", slot .. "expired", "-inf", now - args.onceMs)

local old = redis.call("ZCOUNT", slot .. "once-at", "-inf", now - args.onceMs)
local surplus = math.min(args.limit, math.max(old, redis.call("ZCARD", slot .. "once-at") - args.onceCount))
if surplus > 0 then
  redis.call("HDEL", slot .. "once", unpack(redis.call("ZRANGE", slot .. "once-at", 0, surplus - 1)))
  redis.call("ZREMRANGEBYRANK", slot .. "once-at", 0, surplus - 1)
end
return { more = removed == args.limit or blobs >= MAX_BLOBS or surplus == args.limit }
