-- Adds a tally to the present step of each range. A ring has one field more than it shows, for that step.
-- args: sums and peaks, by name; ranges = { name = { stepMs, steps } }
for name, range in pairs(args.ranges) do
  local ring, step = slot .. "stats:" .. name, math.floor(now / range.stepMs)
  local field = step % (range.steps + 1)
  local tally = cjson.decode(redis.call("HGET", ring, field) or "{}")
  if tally.step ~= step then tally = { step = step, sums = {}, peaks = {} } end
  for key, amount in pairs(args.sums) do tally.sums[key] = (tally.sums[key] or 0) + amount end
  for key, level in pairs(args.peaks) do tally.peaks[key] = math.max(tally.peaks[key] or 0, level) end
  redis.call("HSET", ring, field, cjson.encode(tally))
end
