-- Lists jobs from the newest, walking the shortest index that the filters allow. It stops at a fixed cost, so a
-- page can be short and still have a successor.
-- args: type, status, key; text and jsonText, in lower case; before, a seq; limit; maxBytes
-- returns: jobs, and next, the seq to go on from
-- @include view
local MAX_RECORDS, MAX_SEARCHED_BYTES = 1000, 2 * 1024 * 1024

local index = slot .. "all"
for _, filter in ipairs({ "type", "status", "key" }) do
  local candidate = args[filter] and slot .. filter .. ":" .. args[filter]
  if candidate and redis.call("ZCARD", candidate) <= redis.call("ZCARD", index) then index = candidate end
end

local searched = 0
local function matches(job)
  for _, filter in ipairs({ "type", "status", "key" }) do
    if args[filter] and job[filter] ~= args[filter] then return false end
  end
  if not args.text or string.find(string.lower(job.id), args.text, 1, true) then return true end
  local input = string.lower(redis.call("HGET", keyOf(job.uid), "input") or "")
  searched = searched + #input
  return string.find(input, args.text, 1, true) or string.find(input, args.jsonText, 1, true)
end

local from = args.before and "(" .. args.before or "+inf"
local uids = redis.call("ZREVRANGEBYSCORE", index, from, "-inf", "LIMIT", 0, MAX_RECORDS + 1)
local jobs, last = {}, nil
for position, uid in ipairs(uids) do
  if #jobs == args.limit or position > MAX_RECORDS or searched > MAX_SEARCHED_BYTES then
    return { jobs = list(jobs), next = last }
  end
  local job = readJob(uid)
  if matches(job) then table.insert(jobs, viewOf(job, args.maxBytes)) end
  last = job.seq
end
return { jobs = list(jobs) }
