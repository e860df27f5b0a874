-- @include waves

-- A job as view.ts takes it. An input or result of more than `maxBytes` is left out.
local function viewOf(job, maxBytes)
  local function field(name)
    if maxBytes and redis.call("HSTRLEN", keyOf(job.uid), name) > maxBytes then return nil end
    return redis.call("HGET", keyOf(job.uid), name) or nil
  end
  local partial = 0
  for _, fraction in ipairs(redis.call("HVALS", keyOf(job.uid, "progress"))) do partial = partial + fraction end
  return { record = job, input = field("input"), result = field("result"), partial = partial, now = now }
end
