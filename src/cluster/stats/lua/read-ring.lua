-- Reads all that is stored for a range, with the time by which to tell the old steps from the new.
-- args: range
-- returns: now, steps = [json]
return { now = now, steps = list(redis.call("HVALS", slot .. "stats:" .. args.range)) }
