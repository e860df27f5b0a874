-- @include ending
-- @include steps

-- A step that has lost this many processes or nodes runs alone, and at the second number it fails. A process
-- that was killed to stop another step counts towards the first number only.
local LOSSES_ALONE, LOSSES_FATAL = 2, 5

local function failStep(job, name, step, error)
  local round, index = string.match(name, "^(%d+)/(%d*)")
  error.round, error.attempts = tonumber(round), step.attempts
  error.step = error.step or (index == "" and "reduce" or "run")
  error.chunk = error.step == "run" and tonumber(index) or nil
  step.status, step.finishedAt, step.error = "failed", now, error.message
  saveStep(job.uid, name, step)
  endJob(job, "failed", error)
end

-- Counts a lost process or node against a step. Returns false if that failed the job.
local function survivesLoss(job, name, step, cause)
  step.losses, step.error = step.losses + 1, cause
  if step.losses < LOSSES_FATAL then return true end
  local message = "The process that ran this step was lost " .. step.losses .. " times. The last time: " .. cause
  failStep(job, name, step, { code = "process_lost", message = message })
  return false
end
