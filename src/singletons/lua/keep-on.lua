-- Makes a key always on. If it runs with other options, it is stopped and started with these.
-- args: id, options (their fingerprint), groups, and optionally args, restart, handoff, pin, and
--       declared: leave the key alone if these options were declared before, unless it has failed
--       ifUnknown: leave the key alone if it exists
-- returns: created (it was not always on), offer
-- @include schedule
local id = args.id
local key = read(id, "status", "alwaysOn", "declared", "host", "served", "stopAfter")
local failed = key.status == "failed"
if key.status and args.ifUnknown then return { created = false } end
if args.declared and key.declared == args.options and not failed then return { created = false } end

if not key.status then create(id) end
if args.declared then write(id, "declared", args.options) end
for _, group in ipairs(args.groups) do joinGroup(id, group) end
if key.alwaysOn == args.options and not failed then return { created = false } end

write(id, "alwaysOn", args.options)
for _, field in ipairs({ "args", "restart", "handoff", "pin" }) do
  if args[field] then write(id, field, args[field]) else erase(id, field) end
end
local created = failed or not key.alwaysOn

if key.host then
  if not key.stopAfter then write(id, "stopAfter", key.served) end
  wake(key.host, id)
  return { created = created }
end
erase(id, "retryAt", "crashes")
setStatus(id, "starting")
return { created = created, offer = rest(id) }
