import type { Member } from "../cluster/membership.js";
import { Ring } from "../cluster/ring.js";
import { addressOf, ringPositionOf } from "./address.js";

/** A key that needs an owner, and what limits the choice. */
export interface Offer {
  id: string;
  /** The only node that may own it. */
  pin?: string;
  /** The version of its stored state. A node with an older definition could not read that. */
  version?: number;
}

/** Rings by member list, then by type and version. They go when the member list is replaced. */
const rings = new WeakMap<readonly Member[], Map<string, Ring>>();

function candidates(members: readonly Member[], type: string, version = 0): string[] {
  const hasType = ({ singletonTypes }: Member): boolean =>
    singletonTypes.some((hosted) => hosted.name === type && hosted.version >= version);
  return members.filter((member) => member.status === "up" && hasType(member)).map(({ name }) => name);
}

/** The node that should own a key, if any can. */
export function place(members: readonly Member[], { id, pin, version = 0 }: Offer): string | undefined {
  const { type } = addressOf(id);
  if (pin !== undefined) return candidates(members, type, version).includes(pin) ? pin : undefined;
  const known = rings.get(members) ?? new Map<string, Ring>();
  const ring = known.get(`${type}/${version}`) ?? new Ring(candidates(members, type, version));
  rings.set(members, known.set(`${type}/${version}`, ring));
  return ring.nodeAt(ringPositionOf(id));
}

/** Whether enough nodes are up for keys to start. Each node brings its own minimum, and the highest counts. */
export function missingNodes(members: readonly Member[]): number {
  const up = members.filter(({ status, singletonTypes }) => status === "up" && singletonTypes.length > 0);
  return Math.max(0, ...up.map(({ minNodes }) => minNodes - up.length));
}

export const OBSTACLES = ["nodes", "pin", "worker"] as const;

export interface Obstacle {
  reason: (typeof OBSTACLES)[number];
  message: string;
}

/** Why a key that needs an owner cannot have one. */
export function obstacle(members: readonly Member[], offer: Offer): Obstacle | undefined {
  const { type } = addressOf(offer.id);
  const missing = missingNodes(members);
  if (missing > 0) {
    const message = `It waits for ${missing} more node${missing > 1 ? "s" : ""} (TUTTI_MIN_NODES).`;
    return { reason: "nodes", message };
  }
  if (place(members, offer)) return undefined;
  if (offer.pin !== undefined)
    return { reason: "pin", message: `It waits for the node "${offer.pin}", to which it is pinned.` };
  const newer = candidates(members, type).length > 0 ? ` in version ${offer.version} or later` : "";
  return { reason: "worker", message: `No live worker has the type "${type}"${newer}. Start one.` };
}
