-- Stores what an idempotent request decided, unless an earlier copy of the request has. It is pruned like a call.
-- args: recordId, fingerprint, decision
-- returns: verdict "first", "known" or "mismatch", and the decision that stands
-- @include outcomes
local record = at("call", args.recordId)
local known = redis.call("HMGET", record, "fingerprint", "decision")
if known[1] then return { verdict = known[1] == args.fingerprint and "known" or "mismatch", decision = known[2] } end

redis.call("HSET", record, "fingerprint", args.fingerprint, "decision", args.decision)
retain(args.recordId, "idempotent", args.decision)
return { verdict = "first", decision = args.decision }
