-- Stores the progress of running attempts, and finds those that no longer count.
-- args: attempts = [{ uid, step, token, progress }]
-- returns: endings, and obsolete = [{ token, reason }]
-- @include ending
-- @include steps
local obsolete = {}
for _, attempt in ipairs(args.attempts) do
  local job = openJob(attempt.uid)
  if not isCurrent(job, readStep(attempt.uid, attempt.step), attempt.token) then
    local reason = "Another attempt has taken over."
    if not isLive(job) then reason = job and job.error and job.error.message or "The job was cancelled." end
    table.insert(obsolete, { token = attempt.token, reason = reason })
  elseif attempt.progress then
    redis.call("HSET", keyOf(job.uid, "progress"), attempt.step, attempt.progress)
  end
end
return { obsolete = list(obsolete), endings = list(endings) }
