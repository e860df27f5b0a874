import { randomUUID } from "node:crypto";
import type { SingletonManifest } from "../cluster/catalog.js";
import type { Link } from "../cluster/link.js";
import { decode, encode } from "../redis/codec.js";
import { fingerprint } from "../redis/fingerprint.js";
import type { Slot } from "../redis/script.js";
import { Refusal } from "../refusal.js";
import { quote } from "../wording.js";
import { addressOf, idOf, partitionOf, slotOf } from "./address.js";
import type { AlwaysOn } from "./definition.js";
import { idempotencyConflict, type Mailboxes } from "./mail/mailboxes.js";
import type { Offer } from "./placement.js";
import { script } from "./script.js";

interface Condition {
  declared?: boolean;
  ifUnknown?: boolean;
}

type Ended = { found: false } | { found: true; owned: boolean; epoch: number; more?: boolean };

const keepOn = script<
  Condition & Omit<AlwaysOn, "node"> & { id: string; options: string; groups: string[]; pin?: string },
  { created: boolean; offer?: Offer }
>("keep-on", { replicated: true });
const stop = script<{ id: string }, Ended>("stop", { replicated: true });
const purge = script<{ id: string }, Ended>("purge", { replicated: true });
const setMembership = script<{ id: string; group: string; member: boolean }, { changed: boolean }>(
  "set-membership",
  { replicated: true },
);
const remember = script<
  { recordId: string; fingerprint: string; decision: string },
  { verdict: "first" | "known" | "mismatch"; decision: string }
>("remember", { replicated: true });

export function unknownSingleton(id: string): Refusal {
  return new Refusal(
    "not_found",
    "unknown_singleton",
    `There is no singleton ${quote(id)}. A call or a PUT starts it.`,
  );
}

/** Starts, stops and groups singletons. */
export class Control {
  constructor(
    private readonly link: Link,
    private readonly mailboxes: Mailboxes,
  ) {}

  /** Resolves with false if the key was always on already. */
  async keepOn(
    id: string,
    { args, restart, handoff, node, groups = [] }: AlwaysOn,
    condition?: Condition,
  ): Promise<boolean> {
    const stored = {
      args: args === undefined ? undefined : encode(args, "args"),
      restart,
      handoff,
      pin: node,
    };
    const options = fingerprint({ ...stored, args: stored.args && JSON.parse(stored.args) });
    const { created, offer } = await keepOn(this.slotOf(id), {
      ...stored,
      ...condition,
      id,
      options,
      groups,
    });
    if (offer) void this.mailboxes.offers.send([offer]);
    return created;
  }

  /** Keeps a new key always on, and resolves with its id. */
  async keepNewOn(type: string, options: AlwaysOn, idempotencyKey?: string): Promise<string> {
    const draw = async (): Promise<string> => idOf({ type, key: randomUUID() });
    const id = await this.decideOnce(["start", type], idempotencyKey, options, draw);
    await this.keepOn(id, options, { ifUnknown: true });
    return id;
  }

  /** Starts the keys that a definition declares. One that an operator stopped stays so until its options change. */
  async declare({ name, alwaysOn }: SingletonManifest): Promise<void> {
    const declared = decode<(AlwaysOn & { key: string })[]>(alwaysOn);
    await Promise.all(
      declared.map((one) => this.keepOn(idOf({ type: name, key: one.key }), one, { declared: true })),
    );
  }

  async stop(id: string): Promise<void> {
    this.announce(id, await stop(this.slotOf(id), { id }));
  }

  async purge(id: string): Promise<void> {
    let ended = await purge(this.slotOf(id), { id });
    this.announce(id, ended);
    while (ended.found && ended.more) ended = await purge(this.slotOf(id), { id });
  }

  /** Resolves with whether anything changed. */
  async setMembership(id: string, group: string, member: boolean): Promise<boolean> {
    return (await setMembership(this.slotOf(id), { id, group, member })).changed;
  }

  /** For a request that is not one call: whatever `decide` gave its first copy, every later copy gets too. */
  async decideOnce<Decision>(
    scope: string[],
    idempotencyKey: string | undefined,
    request: unknown,
    decide: () => Promise<Decision>,
  ): Promise<Decision> {
    if (idempotencyKey === undefined) return decide();
    const recordId = `request-${fingerprint([scope, idempotencyKey])}`;
    const decision = JSON.stringify(await decide());
    const reply = await remember(this.slotOf(recordId), {
      recordId,
      fingerprint: fingerprint([request]),
      decision,
    });
    if (reply.verdict === "mismatch") throw idempotencyConflict();
    return JSON.parse(reply.decision);
  }

  /** An owner announces its own end. */
  private announce(id: string, ended: Ended): void {
    if (!ended.found) throw unknownSingleton(id);
    if (!ended.owned)
      this.link.events.emit("singleton.stopped", { ...addressOf(id), epoch: ended.epoch, reason: "stopped" });
  }

  private slotOf(id: string): Slot {
    return slotOf(this.link, partitionOf(id));
  }
}
