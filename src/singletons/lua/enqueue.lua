-- Accepts a call, once per callId.
-- args: id, callId, entry, pool, maxDepth, and optionally fingerprint, delayMs, waiter (a channel), and
--       force, for work that was accepted elsewhere and cannot be refused any more
-- returns: verdict "accepted" (with an offer if the key needs an owner), "known" (with its outcome, if any),
--          "mismatch", "full" or "failed" (with the key's error)
-- @include schedule
local id, call = args.id, at("call", args.callId)

local known = redis.call("HMGET", call, "pool", "fingerprint")
if known[1] then
  if (known[2] or "") ~= (args.fingerprint or "") then return { verdict = "mismatch" } end
  return { verdict = "known", outcome = watchCall(args.callId, args.waiter) }
end

local key = read(id, "status", "host", "epoch", "served", "error")
if not args.force then
  if key.status == "failed" then return { verdict = "failed", error = key.error } end
  if mailCount(id) + redis.call("ZCARD", at("delayed", id)) >= args.maxDepth then return { verdict = "full" } end
end

redis.call("HSET", call, "pool", args.pool, "fingerprint", args.fingerprint or "", "waiters", args.waiter or "")
if not key.status then create(id) end

if (args.delayMs or 0) > 0 then
  -- The serial number keeps sends that are due at the same time in the order of their arrival.
  local serial = redis.call("HINCRBY", slot .. "totals", "delayed", 1)
  redis.call("ZADD", at("delayed", id), now + args.delayMs, string.format("%016d", serial) .. args.entry)
  redis.call("ZADD", slot .. "due", "LT", now + args.delayMs, id)
  return { verdict = "accepted" }
end

-- Behind other calls there is nothing more to do: the commit of the one in front fetches this one.
if redis.call("RPUSH", at("mailbox", id), args.entry) > 1 then return { verdict = "accepted" } end
if not key.host then return { verdict = "accepted", offer = rest(id) } end
redis.call("ZADD", slot .. "due", "LT", now + RETRY_MS, id)
wake(key.host, id, { epoch = key.epoch, sequence = key.served + 1, entry = args.entry })
return { verdict = "accepted" }
