-- @include record
local INLINE_BYTES = 65536
-- What Redis spends on a call's key and fields besides the outcome.
local RECORD_BYTES = 250

-- Queues a finished call for pruning, in the pool that it is retained by.
local function retain(callId, pool, outcome)
  local bytes = #outcome + RECORD_BYTES
  redis.call("RPUSH", at("retained", pool), string.format("%d %d %s", now, bytes, callId))
  redis.call("HINCRBY", slot .. "totals", pool, bytes)
end

-- Gives a call its outcome and tells those who wait. Large outcomes are fetched, to spare subscribers' buffers.
local function finishCall(callId, outcome)
  local call = redis.call("HMGET", at("call", callId), "pool", "waiters")
  redis.call("HSET", at("call", callId), "outcome", outcome)
  retain(callId, call[1] or "calls", outcome)
  for channel in string.gmatch(call[2] or "", "[^\n]+") do
    redis.call("PUBLISH", channel, callId .. (#outcome <= INLINE_BYTES and outcome or ""))
  end
end

-- Returns the call's outcome if it has one. If not, `channel` will be told.
local function watchCall(callId, channel)
  local call = redis.call("HMGET", at("call", callId), "outcome", "waiters")
  local waiters = call[2] or ""
  if channel and not call[1] and not string.find(waiters, channel, 1, true) then
    redis.call("HSET", at("call", callId), "waiters", waiters .. "\n" .. channel)
  end
  return call[1] or nil
end

local function failure(code, message)
  return cjson.encode({ status = "failed", error = { code = code, message = message } })
end

-- A mailbox entry is a call's id followed by JSON.
local function callIdOf(entry) return string.sub(entry, 1, 32) end
