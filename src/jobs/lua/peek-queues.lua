-- Looks at the heads of BullMQ queues without taking anything, so that a node can choose among its types.
-- args: types
-- returns: heads = [{ type, priority, count, ripe }], where count is how many jobs wait at that priority, and ripe
--   is the head's id if it is a delayed job whose time has come
-- @include record

-- BullMQ keeps a counter in the low bits of these scores.
local PRIORITY_UNIT, DELAY_UNIT = 2 ^ 32, 2 ^ 12

local function headOf(type)
  -- Jobs that stalled wait in a plain list, ahead of every priority.
  local stalled = redis.call("LLEN", queueKey(type, "wait"))
  if stalled > 0 then return 0, stalled end

  local priority, count
  local first = redis.call("ZRANGE", queueKey(type, "prioritized"), 0, 0, "WITHSCORES")[2]
  if first then
    priority = math.floor(first / PRIORITY_UNIT)
    count = redis.call("ZCOUNT", queueKey(type, "prioritized"), 0, (priority + 1) * PRIORITY_UNIT - 1)
  end
  local ripe = redis.call("ZRANGEBYSCORE", queueKey(type, "delayed"), 0, now * DELAY_UNIT, "LIMIT", 0, 1)[1]
  local delayed = ripe and (tonumber(redis.call("HGET", queueKey(type, ripe), "priority")) or 0)
  if delayed and (not priority or delayed < priority) then return delayed, 1, ripe end
  return priority, count
end

local heads = {}
for _, type in ipairs(args.types) do
  local priority, count, ripe = headOf(type)
  if priority and redis.call("HEXISTS", queueKey(type, "meta"), "paused") == 0 then
    table.insert(heads, { type = type, priority = priority, count = count, ripe = ripe })
  end
end
return { heads = list(heads) }
