-- Extends every lock that one host holds in this partition.
-- args: host, leaseMs
-- returns: held (how many), lost (the ids whose lock had expired)
-- @include disown
local held, lost = 0, {}
local locks = redis.call("HGETALL", at("held", args.host))
for index = 1, #locks, 2 do
  local id = locks[index]
  if redis.call("GET", at("lock", id)) == locks[index + 1] then
    redis.call("PEXPIRE", at("lock", id), args.leaseMs)
    held = held + 1
  else
    disown(id)
    rest(id, 0)
    table.insert(lost, id)
  end
end
if held > 0 then redis.call("ZADD", slot .. "hosts", now + args.leaseMs, args.host) end
return { held = held, lost = list(lost) }
