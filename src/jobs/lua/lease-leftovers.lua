-- Hands out waves of ended jobs that may still have BullMQ jobs. Each comes back after `forMs` unless it is removed.
-- args: limit, forMs
-- returns: waves = ["type/root"]
local waves = redis.call("ZRANGEBYSCORE", slot .. "leftovers", "-inf", now, "LIMIT", 0, args.limit)
for _, wave in ipairs(waves) do redis.call("ZADD", slot .. "leftovers", now + args.forMs, wave) end
return { waves = list(waves) }
