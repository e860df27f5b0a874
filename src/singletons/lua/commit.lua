-- The only way in which an owner changes anything: all of a batch, or, without the lock, none of it.
-- args: id, lock, number (rises with each commit, so that one sent twice applies once), nextSequence and room
--       (which calls to fetch), lastKnown (the last call that the owner has heard of), and any of:
--         replies = [{ callId, outcome }] for the first calls in the mailbox
--         state = { text, version, expiresAt }
--         timers = { set = [{ name, json }], cleared = [name], nextAt }
--         sends = [entry]
--         started: the start is over, and the key is active
--         suspect, proved, timersProved: see probation.ts
-- returns: verdict "committed" with now, lastSequence, stopAfter and mail; "lost"; "purged"; or "rewound"
-- @include schedule
local id = args.id
if redis.call("GET", at("lock", id)) ~= args.lock then return { verdict = "lost" } end
local key = read(id, "lock", "commits", "served", "stopAfter")
if key.lock ~= args.lock then return { verdict = "purged" } end

-- After a failover or a restart, Redis may lack a commit or a call that the owner has built on. Another call may
-- even have the lost one's place.
local served, commits = tonumber(key.served), tonumber(key.commits or 0)
if args.number > commits + 1 or args.lastKnown > served + mailCount(id) then return { verdict = "rewound" } end

if args.number > commits then
  local replies = args.replies or {}
  local front = #replies > 0 and redis.call("LRANGE", at("mailbox", id), 0, #replies - 1)
  for index, reply in ipairs(replies) do
    if callIdOf(front[index]) ~= reply.callId then return { verdict = "rewound" } end
  end

  served = served + #replies
  write(id, "commits", args.number, "served", served)
  for _, reply in ipairs(replies) do finishCall(reply.callId, reply.outcome) end
  if #replies > 0 then redis.call("LTRIM", at("mailbox", id), #replies, -1) end

  if args.state then
    write(id, "state", args.state.text, "version", args.state.version)
    if args.state.expiresAt then write(id, "expiresAt", args.state.expiresAt) else erase(id, "expiresAt") end
  end

  if args.timers then
    for _, name in ipairs(args.timers.cleared) do redis.call("HDEL", at("timers", id), name) end
    for _, timer in ipairs(args.timers.set) do redis.call("HSET", at("timers", id), timer.name, timer.json) end
    if args.timers.nextAt then write(id, "timerAt", args.timers.nextAt) else erase(id, "timerAt") end
  end

  if args.sends then
    for _, send in ipairs(args.sends) do redis.call("RPUSH", at("outbox", id), send) end
    redis.call("ZADD", slot .. "outboxes", "NX", now + RETRY_MS, id)
  end

  if args.started then setStatus(id, "active") end
  if args.suspect then write(id, "suspect", args.suspect) end
  if args.timersProved then erase(id, "timerStrikes") end
  if args.proved then erase(id, "proving", "strikes", "suspect") end
end

local pending = mailCount(id)
scheduleOwned(id, pending)
local from = args.nextSequence - served - 1
return {
  verdict = "committed",
  now = now,
  lastSequence = served + pending,
  stopAfter = tonumber(key.stopAfter),
  mail = args.room > 0 and from < pending
    and list(redis.call("LRANGE", at("mailbox", id), from, from + args.room - 1)) or nil,
}
