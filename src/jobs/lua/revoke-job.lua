-- Undoes the acceptance of a keyed job that its key's mailbox had no room for.
-- args: uid, once
-- @include ending
-- @include removal
local job = readJob(args.uid)
if not (isLive(job) and job.held) then return end
if args.once then
  redis.call("HDEL", slot .. "once", args.once)
  redis.call("ZREM", slot .. "once-at", args.once)
end
if job.run > 1 then
  endJob(job, "failed", { code = "backlog_full", message = "The retry was refused: too many jobs wait for its key." })
else
  endJob(job, "cancelled")
  removeJob(job)
end
