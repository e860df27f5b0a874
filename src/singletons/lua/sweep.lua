-- The reconciler's pass over one partition. It reads only what the indexes say is due.
-- args: deadHost (known to have died; optional), nodesChanged (offer every starting key again)
-- returns: offers, outboxes (ids whose sends are overdue), more (there is work left)
-- @include disown
local more = false

if args.deadHost then redis.call("ZADD", slot .. "hosts", "XX", 0, args.deadHost) end
for _, host in ipairs(redis.call("ZRANGEBYSCORE", slot .. "hosts", "-inf", now)) do
  for _, id in ipairs(redis.call("HRANDFIELD", at("held", host), BATCH)) do
    orphan(id)
    rest(id, 0)
  end
  if redis.call("EXISTS", at("held", host)) == 1 then more = true else redis.call("ZREM", slot .. "hosts", host) end
end

if args.nodesChanged then
  for _, id in ipairs(redis.call("ZRANGE", at("status", "starting"), 0, BATCH - 1)) do
    redis.call("ZADD", slot .. "due", now, id)
  end
end

local offers = {}
local due = redis.call("ZRANGEBYSCORE", slot .. "due", "-inf", now, "LIMIT", 0, BATCH)
-- The more keys wait, the less often each is offered, so that waiting for a worker costs a bounded rate.
local retryMs = #due > 0 and RETRY_MS * (1 + math.floor(redis.call("ZCARD", at("status", "starting")) / 50))
for _, id in ipairs(due) do
  promoteDelayed(id, now)
  local host = read(id, "host").host
  if host then
    scheduleOwned(id, mailCount(id))
    wake(host, id)
  else
    offers[#offers + 1] = rest(id, retryMs)
  end
end

local outboxes = redis.call("ZRANGEBYSCORE", slot .. "outboxes", "-inf", now, "LIMIT", 0, BATCH)
for _, id in ipairs(outboxes) do redis.call("ZADD", slot .. "outboxes", now + RETRY_MS, id) end
return { offers = list(offers), outboxes = list(outboxes), more = more or #due == BATCH }
