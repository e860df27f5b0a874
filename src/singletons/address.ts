import { hash, randomUUID } from "node:crypto";
import type { Link } from "../cluster/link.js";
import { fingerprint } from "../redis/fingerprint.js";
import type { Slot } from "../redis/script.js";

/** Part of the stored format: the number, and the hash below, decide where every key lies. */
export const PARTITIONS = 64;

export interface Address {
  type: string;
  key: string;
}

/** A singleton's id is `type/key`. A type has no slash, so a key may. */
export function idOf({ type, key }: Address): string {
  return `${type}/${key}`;
}

export function addressOf(id: string): Address {
  const slash = id.indexOf("/");
  return { type: id.slice(0, slash), key: id.slice(slash + 1) };
}

export function partitionOf(id: string): number {
  return Number.parseInt(hash("sha1", id).slice(0, 8), 16) % PARTITIONS;
}

export function ringPositionOf(id: string): number {
  return Number.parseInt(hash("sha1", id).slice(8, 16), 16);
}

export function slotOf({ redis, slots }: Link, partition: number): Slot {
  return { redis, slot: slots.partition(partition) };
}

export function recordKey({ slots }: Link, id: string): string {
  return `${slots.partition(partitionOf(id))}key:${id}`;
}

export function everyPartition(): number[] {
  return Array.from({ length: PARTITIONS }, (_, partition) => partition);
}

export const CALL_ID_LENGTH = 32;

/**
 * A call's id starts with the partition of its key, so the id alone finds it. With an `origin`, the same origin
 * always gives the same id, and that is all the deduplication there is.
 */
export function callIdFor(id: string, origin?: unknown): string {
  const unique = origin === undefined ? randomUUID().replaceAll("-", "") : fingerprint([id, origin]);
  return partitionOf(id).toString(16).padStart(2, "0") + unique.slice(2);
}

/** Undefined if `callId` is not one. */
export function partitionOfCall(callId: string): number | undefined {
  return /^[0-3][0-9a-f]{31}$/.test(callId) ? Number.parseInt(callId.slice(0, 2), 16) : undefined;
}
