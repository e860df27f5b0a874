-- Counts the calls in this partition's mailboxes. A key that has any is due soon, or is backing off.
-- args: limit, the most keys of either kind to look at
-- returns: calls
-- @include schedule
local calls = 0
for _, id in ipairs(redis.call("ZRANGEBYSCORE", slot .. "due", "-inf", now + RETRY_MS, "LIMIT", 0, args.limit)) do
  if not redis.call("ZSCORE", at("status", "backoff"), id) then calls = calls + mailCount(id) end
end
for _, id in ipairs(redis.call("ZRANGE", at("status", "backoff"), 0, args.limit - 1)) do
  calls = calls + mailCount(id)
end
return { calls = calls }
