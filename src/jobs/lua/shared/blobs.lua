-- A blob is the pages of one write. It is a draft of its attempt until a part, product or result refers to it.
-- @include record
local PAGE_BYTES = 1048512 -- as in pages.ts

local function dropBlob(uid, blob)
  local bytes = tonumber(redis.call("HGET", keyOf(uid, "blobs"), blob)) or 0
  for page = 0, math.ceil(bytes / PAGE_BYTES) - 1 do
    redis.call("UNLINK", keyOf(uid, "page:" .. blob .. ":" .. page))
  end
  redis.call("HDEL", keyOf(uid, "blobs"), blob)
end

local function dropUnlessNeeded(uid, blob)
  if redis.call("HEXISTS", keyOf(uid, "refs"), blob) == 0 then dropBlob(uid, blob) end
end

-- A packed value starts with the blobs that it refers to: "blob,blob|...".
local function countRefs(uid, packed, change)
  for blob in string.gmatch(string.match(packed, "^[^|]*"), "[^,]+") do
    if redis.call("HINCRBY", keyOf(uid, "refs"), blob, change) <= 0 then
      redis.call("HDEL", keyOf(uid, "refs"), blob)
      dropBlob(uid, blob)
    end
  end
end

local function dropDrafts(uid, serial)
  local count = redis.call("HGET", keyOf(uid, "drafts"), serial)
  if not count then return end
  for number = 0, count - 1 do dropUnlessNeeded(uid, serial .. "." .. number) end
  redis.call("HDEL", keyOf(uid, "drafts"), serial)
end

local function dropUnneeded(uid)
  for _, blob in ipairs(redis.call("HKEYS", keyOf(uid, "blobs"))) do dropUnlessNeeded(uid, blob) end
  redis.call("UNLINK", keyOf(uid, "drafts"))
end

-- Ends a round: its parts and products go, and so does every blob that the `kept` values do not refer to.
local function keepOnly(uid, kept)
  redis.call("UNLINK", keyOf(uid, "parts"), keyOf(uid, "products"), keyOf(uid, "refs"))
  for _, packed in ipairs(kept) do countRefs(uid, packed, 1) end
  dropUnneeded(uid)
end
