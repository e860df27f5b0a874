-- Removes delivered sends from the front of a key's outbox, and returns the next ones.
-- args: id, delivered = [callId]. Two relays may overlap, so only ids that are still in front are removed.
-- returns: sends
-- @include outcomes
local outbox = at("outbox", args.id)
for _, callId in ipairs(args.delivered) do
  local first = redis.call("LINDEX", outbox, 0)
  if first and callIdOf(first) == callId then redis.call("LPOP", outbox) end
end
local sends = redis.call("LRANGE", outbox, 0, 199)
if #sends == 0 then redis.call("ZREM", slot .. "outboxes", args.id) end
return { sends = list(sends) }
