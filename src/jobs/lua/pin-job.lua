-- Keeps retention away from a job while its result is being read. Each reader has a lease, and ends it with 0.
-- args: uid, reader, forMs
-- @include record
local readers = keyOf(args.uid, "readers")
if redis.call("EXISTS", keyOf(args.uid)) == 0 then return end
redis.call("ZADD", readers, now + args.forMs, args.reader)
redis.call("ZREMRANGEBYSCORE", readers, "-inf", now)
