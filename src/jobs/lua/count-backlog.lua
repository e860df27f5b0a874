-- Counts the jobs that have not begun, and the steps that are ready for a process.
-- args: types
-- returns: queuedJobs, waitingChunks
-- @include record
local waiting = 0
for _, type in ipairs(args.types) do
  waiting = waiting + redis.call("ZCARD", queueKey(type, "prioritized")) + redis.call("LLEN", queueKey(type, "wait"))
end
return { queuedJobs = redis.call("ZCARD", slot .. "status:queued"), waitingChunks = waiting }
