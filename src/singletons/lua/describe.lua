-- Reads keys for display.
-- args: ids, full (with state, args and timers)
-- returns: keys = [{ id, record, owned, pending, groups, timers }], without the unknown ones
-- @include record
local keys = {}
for _, id in ipairs(args.ids) do
  local record = read(id, "status", "node", "epoch", "restarts", "alwaysOn", "restart", "handoff", "pin", "version",
    "error", "retryAt", "strikes")
  if record.status then
    local own = read(id, "host", "expiresAt")
    if args.full then
      record.args = read(id, "args").args
      if tonumber(own.expiresAt or now + 1) > now then record.state = read(id, "state").state end
    end
    table.insert(keys, {
      id = id,
      record = record,
      owned = own.host ~= nil,
      pending = mailCount(id) + redis.call("ZCARD", at("delayed", id)),
      groups = list(redis.call("SMEMBERS", at("groups", id))),
      timers = args.full and list(redis.call("HVALS", at("timers", id))) or nil,
    })
  end
end
return { keys = list(keys) }
