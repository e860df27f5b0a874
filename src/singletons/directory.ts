import type { Link } from "../cluster/link.js";
import type { Member } from "../cluster/membership.js";
import { decode, toJsonValue } from "../redis/codec.js";
import { addressOf, everyPartition, partitionOf, recordKey, slotOf } from "./address.js";
import type { Handoff } from "./definition.js";
import type { KeyRecord } from "./host/ownership.js";
import type { Timer } from "./instance/timers.js";
import { type Obstacle, obstacle, place } from "./placement.js";
import { script } from "./script.js";
import type { Restart } from "./supervision.js";

export const STATUSES = ["active", "idle", "starting", "backoff", "failed", "stopped"] as const;
export type Status = (typeof STATUSES)[number];

export interface Filter {
  type?: string;
  status?: Status;
  node?: string;
  group?: string;
  text?: string;
}

export interface SingletonView {
  type: string;
  key: string;
  status: Status;
  /** Its owner, if it has one. */
  node: string | null;
  epoch: number;
  pending: number;
  restarts: number;
  groups: string[];
  alwaysOn: boolean;
  restart?: Restart;
  handoff?: Handoff;
  pinnedTo?: string;
  /** The last crash. */
  error?: string;
  retryAt?: string;
  /** Why it is `starting` and has no owner. */
  waiting?: Obstacle;
  state?: unknown;
  args?: unknown;
  timers?: { name: string; method: string; at: string; everyMs?: number }[];
}

interface Described {
  id: string;
  record: KeyRecord & { status: Status; node?: string; restarts?: string; error?: string; retryAt?: string };
  owned: boolean;
  pending: number;
  groups?: string[];
  timers?: string[];
}

const describe = script<{ ids: string[]; full: boolean }, { keys?: Described[] }>("describe");
const find = script<Filter & { limit: number; after?: string }, { total: number; ids?: string[] }>("find");

const MEMBERS_MAX_AGE_MS = 250;

/** Looks at singletons. Nothing here starts one. */
export class Directory {
  constructor(private readonly link: Link) {}

  /** With its state, args and timers, which lists leave out. */
  async get(id: string): Promise<SingletonView | undefined> {
    const [view] = await this.describe([id], true);
    return view;
  }

  /** The first `limit` ids after `after`, in byte order, and how many match in all. */
  async find(filter: Filter, limit: number, after?: string): Promise<{ ids: string[]; total: number }> {
    const parts = await Promise.all(
      everyPartition().map((partition) => find(slotOf(this.link, partition), { ...filter, limit, after })),
    );
    const ids = parts.flatMap((part) => part.ids ?? []).map((id) => Buffer.from(id));
    const total = parts.reduce((sum, part) => sum + part.total, 0);
    return { ids: ids.sort(Buffer.compare).slice(0, limit).map(String), total };
  }

  async count(filter: Filter): Promise<number> {
    return (await this.find(filter, 0)).total;
  }

  /** Whether a stop has been asked for, and the key has yet to reach it. */
  async isStopping(id: string): Promise<boolean> {
    const [stopAfter, status] = await this.fields(id, "stopAfter", "status");
    return stopAfter !== null && status !== "failed";
  }

  /** The node that would be offered the key now. */
  async placementOf(id: string): Promise<string | undefined> {
    const [members, [pin, version]] = await Promise.all([
      this.link.membership.live(),
      this.fields(id, "pin", "version"),
    ]);
    return place(members, { id, pin: pin ?? undefined, version: Number(version) });
  }

  /** In the order of `ids`, without those that are unknown. */
  async describe(ids: string[], full = false): Promise<SingletonView[]> {
    const byPartition = new Map<number, string[]>();
    for (const id of ids) byPartition.set(partitionOf(id), [...(byPartition.get(partitionOf(id)) ?? []), id]);
    const [members, ...parts] = await Promise.all([
      this.link.membership.live(MEMBERS_MAX_AGE_MS),
      ...[...byPartition].map(([partition, share]) =>
        describe(slotOf(this.link, partition), { ids: share, full }),
      ),
    ]);
    const views = new Map(
      parts.flatMap((part) => part.keys ?? []).map((key) => [key.id, toView(key, members, full)]),
    );
    return ids.flatMap((id) => views.get(id) ?? []);
  }

  private fields(id: string, ...names: string[]): Promise<(string | null)[]> {
    return this.link.redis.hmget(recordKey(this.link, id), ...names);
  }
}

function toView(described: Described, members: readonly Member[], full: boolean): SingletonView {
  const { id, record, owned, pending, groups = [], timers = [] } = described;
  const offer = { id, pin: record.pin, version: Number(record.version ?? 0) };
  const view: SingletonView = {
    ...addressOf(id),
    status: record.status,
    node: owned ? (record.node ?? null) : null,
    epoch: Number(record.epoch),
    pending,
    restarts: Number(record.restarts ?? 0),
    groups: groups.sort(),
    alwaysOn: record.alwaysOn !== undefined,
    restart: record.restart,
    handoff: record.handoff,
    pinnedTo: record.pin,
    error: record.error,
    retryAt:
      record.status === "backoff" && record.retryAt
        ? new Date(Number(record.retryAt)).toISOString()
        : undefined,
    waiting: record.status === "starting" && !owned ? obstacle(members, offer) : undefined,
  };
  if (!full) return view;
  return {
    ...view,
    state: toJsonValue(record.state && decode(record.state)),
    args: record.args && toJsonValue(decode(record.args)),
    timers: timers
      .map((json): Timer => JSON.parse(json))
      .sort((a, b) => a.at - b.at)
      .map(({ name, method, at, everyMs }) => ({ name, method, at: new Date(at).toISOString(), everyMs })),
  };
}
