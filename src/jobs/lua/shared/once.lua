-- Idempotency records. `args.once` is the digest of the key, and `args.fingerprint` that of the request.
-- @include view

-- The answer to a request whose key has been seen before.
local function repeatedRequest()
  local json = args.once and redis.call("HGET", slot .. "once", args.once)
  if not json then return nil end
  local first = cjson.decode(json)
  if first.fingerprint ~= args.fingerprint then return { outcome = "key_reused" } end
  local job = readJob(first.uid)
  if not job then return { outcome = "expired", id = first.id } end
  return { outcome = "known", job = viewOf(job), plan = planOf(job) }
end

local function rememberRequest(job)
  if not args.once then return end
  local json = cjson.encode({ fingerprint = args.fingerprint, uid = job.uid, id = job.id })
  redis.call("HSET", slot .. "once", args.once, json)
  redis.call("ZADD", slot .. "once-at", now, args.once)
end
