import { type Slot, script } from "../redis/script.js";

interface SingletonEvent {
  type: string;
  key: string;
  node?: string;
  epoch: number;
}

/** Every event of the cluster, by name. */
export interface Events {
  "node.up": { node: string };
  "node.draining": { node: string };
  "node.down": { node: string; reason: "left" | "lost" };
  "singleton.started": SingletonEvent;
  "singleton.moved": SingletonEvent & { from: string };
  "singleton.crashed": SingletonEvent & { error: string; status: "backoff" | "failed" | "stopped" };
  "singleton.stopped": SingletonEvent & { reason: string };
  "job.completed": { id: string; type: string };
  "job.failed": { id: string; type: string; error: string };
  "job.cancelled": { id: string; type: string };
}

export type EventName = keyof Events;

export const EVENT_NAMES: readonly EventName[] = [
  "node.up",
  "node.draining",
  "node.down",
  "singleton.started",
  "singleton.moved",
  "singleton.crashed",
  "singleton.stopped",
  "job.completed",
  "job.failed",
  "job.cancelled",
];

export type ClusterEvent = {
  [Name in EventName]: { id: string; name: Name; at: Date; data: Events[Name] };
}[EventName];

const appendEvent = script<{ name: string; json: string }>(import.meta.url, "append-event");

/** The most recent events, in one Redis stream. They inform; no guarantee rests on them. */
export class EventLog {
  /** Gets an empty message for each event. */
  readonly channel: string;

  constructor(private readonly meta: Slot) {
    this.channel = `${meta.slot}events`;
  }

  /** Never fails and never waits: an event that cannot be stored is lost. */
  emit<Name extends EventName>(name: Name, data: Events[Name]): void {
    appendEvent(this.meta, { name, json: JSON.stringify(data) }).catch(() => {});
  }

  async latestId(): Promise<string> {
    const [latest] = await this.meta.redis.xrevrange(this.channel, "+", "-", "COUNT", 1);
    return latest?.[0] ?? "0-0";
  }

  async after(id: string, count: number): Promise<ClusterEvent[]> {
    return (await this.meta.redis.xrange(this.channel, `(${id}`, "+", "COUNT", count)).map(toEvent);
  }

  /** Newest first. */
  async latest(count: number): Promise<ClusterEvent[]> {
    return (await this.meta.redis.xrevrange(this.channel, "+", "-", "COUNT", count)).map(toEvent);
  }
}

function toEvent([id, [name, json]]: [string, string[]]): ClusterEvent {
  return {
    id,
    name,
    at: new Date(Number.parseInt(id, 10)),
    data: JSON.parse(json as string),
  } as ClusterEvent;
}
