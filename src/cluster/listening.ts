import { changes } from "../redis/changes.js";
import { messageOf } from "../wording.js";
import type { ClusterEvent } from "./events.js";
import type { Link } from "./link.js";
import type { ListenerDefinition } from "./listener.js";

const PAGE = 200;

/** The events after the one with the id `after`, as they come, until `signal` aborts. It sits out outages. */
export async function* followEvents(
  link: Link,
  after: string,
  signal: AbortSignal,
): AsyncGenerator<ClusterEvent> {
  let cursor = after;
  for await (const _ of changes(link.subscriber, link.events.channel, signal)) {
    for (let page = PAGE; page === PAGE; ) {
      const events = await link.events.after(cursor, PAGE).catch(() => []);
      yield* events;
      cursor = events.at(-1)?.id ?? cursor;
      page = events.length;
    }
  }
}

/** Feeds one listener for as long as this process lives. Each has its own cursor, so a slow one delays no other. */
export async function runListener(
  link: Link,
  node: string,
  after: string,
  definition: ListenerDefinition,
): Promise<void> {
  const log = link.log.child({ listener: definition.name });
  for await (const { name, at, data } of followEvents(link, after, new AbortController().signal)) {
    try {
      await definition.options.on?.[name]?.(data as never, { node, at, log });
    } catch (err) {
      log.error({ err, event: name }, `Listener failed: ${messageOf(err)}`);
    }
  }
}
