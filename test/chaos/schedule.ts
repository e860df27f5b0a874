import { setTimeout as sleep } from "node:timers/promises";
import type { Cluster } from "./cluster.js";
import { FAULTS, type FaultKind } from "./faults.js";
import { Random } from "./random.js";

export interface PlannedFault {
  kind: FaultKind;
  target: string;
  /** The wait before it strikes. Most faults last longer than this, so they overlap. */
  afterMs: number;
}

/** Deals `kinds` like a deck of cards, so that each comes once before any comes again. */
export function planFaults(seed: number, count: number, kinds: readonly FaultKind[]): PlannedFault[] {
  const random = new Random(`${seed} plan`);
  let deck: FaultKind[] = [];
  return Array.from({ length: count }, () => {
    if (deck.length === 0) deck = random.shuffled(kinds);
    const kind = deck.pop() as FaultKind;
    return { kind, target: random.pick(FAULTS[kind].targets), afterMs: random.between(200, 2500) };
  });
}

/** Resolves once every fault has struck and is over. A target suffers one at a time. */
export async function dealFaults(
  cluster: Cluster,
  seed: number,
  plan: readonly PlannedFault[],
  onStrike: (fault: PlannedFault) => void,
): Promise<void> {
  const underWay = new Map<string, Promise<unknown>>();
  try {
    for (const [index, fault] of plan.entries()) {
      await Promise.all([sleep(fault.afterMs), underWay.get(fault.target)]);
      onStrike(fault);
      const random = new Random(`${seed} fault ${index}`);
      const struck = FAULTS[fault.kind].strike(fault.target, { cluster, random });
      // Its failure is thrown where it is awaited.
      struck.catch(() => {});
      underWay.set(fault.target, struck);
    }
  } finally {
    await Promise.allSettled(underWay.values());
  }
  await Promise.all(underWay.values());
}
