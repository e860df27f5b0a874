-- A singleton's record, and the indexes that follow it. docs/architecture-singletons.md lists the fields.
local function at(kind, name) return slot .. kind .. ":" .. name end

-- Reads fields of a record. An absent one is nil.
local function read(id, ...)
  local names, record = { ... }, {}
  for index, value in ipairs(redis.call("HMGET", at("key", id), ...)) do record[names[index]] = value or nil end
  return record
end

local function write(id, ...) redis.call("HSET", at("key", id), ...) end
local function erase(id, ...) redis.call("HDEL", at("key", id), ...) end
local function mailCount(id) return redis.call("LLEN", at("mailbox", id)) end

local function setStatus(id, status)
  local old = read(id, "status").status
  if old == status then return end
  if old then redis.call("ZREM", at("status", old), id) end
  redis.call("ZADD", at("status", status), 0, id)
  write(id, "status", status)
end

-- A record that was deleted may come back, and its epoch must not.
local function create(id)
  write(id, "epoch", redis.call("HGET", slot .. "totals", "epochFloor") or 0, "served", 0)
  redis.call("ZADD", slot .. "all", 0, id)
  setStatus(id, "idle")
end

local function delete(id)
  local record = read(id, "status", "epoch")
  if tonumber(record.epoch) > tonumber(redis.call("HGET", slot .. "totals", "epochFloor") or 0) then
    redis.call("HSET", slot .. "totals", "epochFloor", record.epoch)
  end
  for _, group in ipairs(redis.call("SMEMBERS", at("groups", id))) do redis.call("ZREM", at("group", group), id) end
  redis.call("ZREM", at("status", record.status), id)
  redis.call("ZREM", slot .. "all", id)
  redis.call("ZREM", slot .. "due", id)
  redis.call("DEL", at("key", id), at("timers", id), at("groups", id))
end

local function joinGroup(id, group)
  redis.call("ZADD", at("group", group), 0, id)
  return redis.call("SADD", at("groups", id), group) == 1
end

-- Tells the owner to look at Redis, or hands it the call that has just come first in the mailbox.
local function wake(host, id, call)
  redis.call("PUBLISH", host, cjson.encode({ id = id, call = call }))
end
