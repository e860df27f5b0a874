-- Lists the nodes whose lease has not run out.
-- args: known, the revision that the caller already has
-- returns: revision, and members = [{ name, status, startedAt, profile }] unless it is the known one
local names = redis.call("ZRANGEBYSCORE", slot .. "leases", "(" .. now, "+inf")
local revision = (redis.call("GET", slot .. "revision") or "") .. "/" .. #names
if revision == args.known then return { revision = revision } end

local members = {}
for _, name in ipairs(names) do
  local node = redis.call("HMGET", slot .. "node:" .. name, "status", "startedAt", "profile")
  table.insert(members, { name = name, status = node[1], startedAt = tonumber(node[2]), profile = node[3] })
end
return { revision = revision, members = list(members) }
