-- `due` says when the reconciler should next look at each key. Every key with unfinished business is in it.
-- @include outcomes

-- How long a wake-up or an offer gets to take effect before it is sent again.
local RETRY_MS = 1000
-- The most calls that one script fails or moves, which keeps it to a few milliseconds.
local BATCH = 500

local function setDue(id, times)
  local first = redis.call("ZRANGE", at("delayed", id), 0, 0, "WITHSCORES")[2]
  local earliest = tonumber(first)
  for _, time in pairs(times) do earliest = math.min(earliest or math.huge, tonumber(time)) end
  if earliest then redis.call("ZADD", slot .. "due", earliest, id) else redis.call("ZREM", slot .. "due", id) end
  return earliest
end

-- An owner keeps its own timers, so only calls concern the reconciler.
local function scheduleOwned(id, pending)
  setDue(id, { pending > 0 and now + RETRY_MS or nil })
end

local function failMail(id, outcome)
  local entries = redis.call("LPOP", at("mailbox", id), BATCH) or {}
  for _, entry in ipairs(entries) do finishCall(callIdOf(entry), outcome) end
  redis.call("HINCRBY", at("key", id), "served", #entries)
end

-- Moves the delayed sends that are due by `time` into the mailbox.
local function promoteDelayed(id, time)
  for _, member in ipairs(redis.call("ZRANGEBYSCORE", at("delayed", id), "-inf", time, "LIMIT", 0, BATCH)) do
    redis.call("RPUSH", at("mailbox", id), string.sub(member, 17))
    redis.call("ZREM", at("delayed", id), member)
  end
end

local function failedKey(message)
  return failure("singleton_failed", "The singleton has failed: " .. (message or ""))
end

-- Works out the status and the next due time of a key that has no owner.
-- Returns an offer, { id, pin, version }, if the key needs an owner now.
local function rest(id, retryMs)
  local key = read(id, "status", "alwaysOn", "pin", "version", "served", "stopAfter", "retryAt", "timerAt",
    "expiresAt", "error", "declared")
  local expired = key.expiresAt and tonumber(key.expiresAt) <= now
  if expired then
    erase(id, "state", "version", "expiresAt")
    key.version, key.expiresAt = nil, nil
  end

  if key.status == "failed" then
    failMail(id, failedKey(key.error))
    setDue(id, { key.expiresAt, mailCount(id) > 0 and now or nil })
    return nil
  end

  local stopped = key.status == "stopped"
  if key.stopAfter and tonumber(key.served) >= tonumber(key.stopAfter) then
    erase(id, "stopAfter")
    stopped = true
  end
  -- A stopped key's timers wait until something else starts it.
  local timerAt = not stopped and tonumber(key.timerAt) or nil
  local wanted = key.alwaysOn or mailCount(id) > 0 or (timerAt and timerAt <= now)

  if key.retryAt and tonumber(key.retryAt) > now and (wanted or not stopped) then
    setStatus(id, "backoff")
    setDue(id, { key.retryAt })
  elseif wanted then
    setStatus(id, "starting")
    setDue(id, { now + (retryMs or RETRY_MS) })
    return { id = id, pin = key.pin, version = tonumber(key.version) }
  else
    setStatus(id, stopped and "stopped" or "idle")
    local busy = setDue(id, { timerAt, key.expiresAt })
    local empty = not busy and not key.version and redis.call("EXISTS", at("timers", id), at("groups", id)) == 0
    -- A stop is worth remembering for as long as the state is, or a declaration could undo it.
    if empty and not key.declared and (expired or not stopped) then delete(id) end
  end
end
