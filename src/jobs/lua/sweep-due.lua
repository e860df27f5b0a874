-- Looks at the unfinished jobs that are due: fails those past their deadline, and plans those that BullMQ lacks.
-- args: limit
-- returns: plans, endings, and more if the limit was reached
-- @include ending
-- @include waves
local MAX_CHECK_MS = 60000

local plans = {}
local uids = redis.call("ZRANGEBYSCORE", slot .. "due", "-inf", now, "LIMIT", 0, args.limit)
for _, uid in ipairs(uids) do
  local job = openJob(uid)
  if isLive(job) then
    local plan = planOf(job)
    plans[#plans + 1] = plan
    -- A job that merely waits is checked less and less often, so a long backlog costs little.
    local patience = math.min(MAX_CHECK_MS, math.max(DISPATCH_MS, now - job.waveAt))
    checkAgain(job, plan and not job.held and DISPATCH_MS or patience)
  else
    redis.call("ZREM", slot .. "due", uid)
  end
end
return { plans = list(plans), endings = list(endings), more = #uids == args.limit }
