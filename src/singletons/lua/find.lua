-- Finds the ids in this partition that pass every filter, in byte order.
-- args: limit, and any of: after (an id), type, status, node, group, text (part of the key; ASCII case is ignored)
-- returns: ids (the first `limit` after `after`), total (all that pass)
-- @include record
local indexes = {}
for _, kind in ipairs({ "status", "node", "group" }) do
  if args[kind] then table.insert(indexes, at(kind, args[kind])) end
end
table.sort(indexes, function(a, b) return redis.call("ZCARD", a) < redis.call("ZCARD", b) end)
local narrowest = table.remove(indexes, 1) or slot .. "all"

-- "0" is the character after "/".
local low, high = "-", "+"
if args.type then low, high = "[" .. args.type .. "/", "(" .. args.type .. "0" end
local inRange = redis.call("ZLEXCOUNT", narrowest, low, high)
local ahead = args.after and math.min(inRange, redis.call("ZLEXCOUNT", narrowest, "(" .. args.after, high)) or inRange

if #indexes == 0 and not args.text then
  local from = ahead < inRange and "(" .. args.after or low
  return { total = inRange, ids = list(redis.call("ZRANGEBYLEX", narrowest, from, high, "LIMIT", 0, args.limit)) }
end

local text = args.text and string.lower(args.text)
local function passes(id)
  if text and not string.find(string.lower(id), text, string.find(id, "/", 1, true) + 1, true) then return false end
  for _, index in ipairs(indexes) do
    if not redis.call("ZSCORE", index, id) then return false end
  end
  return true
end

local ids, total = {}, 0
for position, id in ipairs(redis.call("ZRANGEBYLEX", narrowest, low, high)) do
  if passes(id) then
    total = total + 1
    if position > inRange - ahead and #ids < args.limit then table.insert(ids, id) end
  end
end
return { total = total, ids = list(ids) }
