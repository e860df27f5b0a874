-- Lists a job's steps in order. A round's reducer comes after its chunks, at the index one past the last.
-- args: id; round and index, where to start; limit; reducers, whether to list them
-- returns: outcome = found (with record, steps and next) | expired | unknown
-- @include steps
local job = findJob(args.id)
if not job then return absence(args.id) end

local steps, first = {}, args.index
for round = args.round, job.round do
  -- A round with no stored size ran whole in the job's first step, and had no reducer of its own.
  local size = tonumber(redis.call("HGET", keyOf(job.uid, "steps"), round .. "/size"))
  for index = first, size and (args.reducers and size or size - 1) or 0 do
    if #steps == args.limit then
      return { outcome = "found", record = job, steps = steps, next = { round = round, index = index } }
    end
    local name = round .. "/" .. (index == size and "reducer" or index)
    local step = readStep(job.uid, name) or {}
    step.round, step.index, step.reducer = round, index, index == size
    step.progress = tonumber(redis.call("HGET", keyOf(job.uid, "progress"), name))
    table.insert(steps, step)
  end
  first = 0
end
return { outcome = "found", record = job, steps = list(steps) }
