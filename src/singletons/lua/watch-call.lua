-- Reads a call's outcome, or signs a channel up for it.
-- args: callId, waiter (optional)
-- returns: found, outcome
-- @include outcomes
if redis.call("EXISTS", at("call", args.callId)) == 0 then return { found = false } end
return { found = true, outcome = watchCall(args.callId, args.waiter) }
