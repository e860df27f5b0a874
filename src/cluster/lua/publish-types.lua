-- Stores a worker's manifests. The last worker to start wins, unless it brings an older version.
-- args: types = [{ field, version, json }]
for _, manifest in ipairs(args.types) do
  local stored = redis.call("HGET", slot .. "types", manifest.field)
  if not stored or (cjson.decode(stored).version or 0) <= manifest.version then
    redis.call("HSET", slot .. "types", manifest.field, manifest.json)
  end
end
