-- Deletes the oldest finished calls of each pool, by age and by size.
-- args: pools = [{ name, maxAgeMs, minAgeMs, maxBytes }]; nothing younger than minAgeMs goes for size
-- returns: more (there is work left)
-- @include record
local BATCH = 500
local more = false
for _, pool in ipairs(args.pools) do
  local queue = at("retained", pool.name)
  local bytes, freed, count = tonumber(redis.call("HGET", slot .. "totals", pool.name) or 0), 0, 0
  while count < BATCH do
    local oldest = redis.call("LINDEX", queue, 0)
    if not oldest then break end
    local finishedAt, size, callId = string.match(oldest, "(%d+) (%d+) (.+)")
    local age = now - finishedAt
    if age < pool.maxAgeMs and (age < pool.minAgeMs or bytes - freed <= pool.maxBytes) then break end
    redis.call("UNLINK", at("call", callId))
    redis.call("LPOP", queue)
    freed, count = freed + size, count + 1
  end
  if count > 0 then redis.call("HINCRBY", slot .. "totals", pool.name, -freed) end
  more = more or count == BATCH
end
return { more = more }
