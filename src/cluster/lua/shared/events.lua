local function appendEvent(name, json)
  redis.call("XADD", slot .. "events", "MAXLEN", "~", 10000, "*", name, json)
  redis.call("PUBLISH", slot .. "events", "")
end
