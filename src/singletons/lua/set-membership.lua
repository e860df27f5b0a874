-- Puts a key into a group, or takes it out. Joining does not start the key.
-- args: id, group, member
-- returns: changed
-- @include schedule
local id = args.id
if args.member then
  if not read(id, "status").status then create(id) end
  return { changed = joinGroup(id, args.group) }
end

if redis.call("SREM", at("groups", id), args.group) == 0 then return { changed = false } end
redis.call("ZREM", at("group", args.group), id)
if not read(id, "host").host then rest(id, 0) end
return { changed = true }
