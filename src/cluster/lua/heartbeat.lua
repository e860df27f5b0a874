-- Extends a node's lease.
-- args: name, instance, leaseMs
-- returns: status "up" or "draining", or "lapsed" if the node has to join again
-- @include nodes
if (leaseEnd(args.name) or 0) <= now or not isInstance(args.name, args.instance) then
  return { status = "lapsed" }
end
redis.call("ZADD", slot .. "leases", now + args.leaseMs, args.name)
return { status = redis.call("HGET", slot .. "node:" .. args.name, "status") }
