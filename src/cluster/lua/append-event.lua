-- Adds one event to the stream and tells its readers.
-- args: name, json
-- @include events
appendEvent(args.name, args.json)
