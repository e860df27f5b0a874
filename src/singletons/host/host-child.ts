import type { Link } from "../../cluster/link.js";
import type { Parent } from "../../cluster/parent.js";
import { repeat } from "../../cluster/repeat.js";
import { behaviourOf } from "../behaviour.js";
import type { SingletonDefinition } from "../definition.js";
import type { Renewed } from "../parent/renewal.js";
import type { Activation } from "./activation.js";
import { Host, type HostIdentity } from "./host.js";
import { MOVE_EVERY_MS, Mover } from "./mover.js";

export type HostOrder =
  | { kind: "take"; id: string }
  | ({ kind: "renewed" } & Renewed)
  /** Give up any key that is waiting for another singleton, which may need this process for itself. */
  | { kind: "yield" }
  | { kind: "drain" }
  /** The grace period is running out: give every key up now. */
  | { kind: "hurry" };

export type HostReport =
  | { kind: "ready" }
  | { kind: "answered"; id: string; verdict: "owned" | "refused" | "isolate" }
  /** Only from a host that runs keys alone. */
  | { kind: "released"; id: string }
  | { kind: "drained" }
  /** For the node's metrics. */
  | { kind: "figures"; keys: number; calls: number };

const FIGURES_EVERY_MS = 1000;

/** Makes this process a host of singletons. Returns what it does at its parent's orders. */
export function hostSingletons(
  link: Link,
  parent: Parent<HostOrder, HostReport, HostIdentity>,
  definitions: readonly SingletonDefinition[],
): (order: HostOrder) => void {
  const behaviours = new Map(definitions.map((definition) => [definition.name, behaviourOf(definition)]));
  const host = new Host(
    link,
    { node: parent.node, host: parent.host, alone: parent.alone },
    behaviours,
    parent.allowBlocking,
  );
  const mover = new Mover(link, host, parent.node);
  const stopMoving = parent.alone
    ? () => {}
    : repeat("Rebalancing", MOVE_EVERY_MS, link.log, () => mover.rebalance());
  const activations = (): Activation[] => [...host.tenancies.values()].map(({ activation }) => activation);

  if (link.settings.healthPort !== undefined) {
    const figures = () => ({ keys: host.tenancies.size, calls: link.meter.totals.calls ?? 0 });
    setInterval(() => parent.report({ kind: "figures", ...figures() }), FIGURES_EVERY_MS).unref();
  }

  async function take(id: string): Promise<void> {
    const tenancy = await host.take(id);
    if (typeof tenancy === "string") return parent.report({ kind: "answered", id, verdict: tenancy });
    void parent.report({ kind: "answered", id, verdict: "owned" });
    if (!parent.alone) return mover.noteArrival(id);
    await tenancy.released;
    await parent.report({ kind: "released", id });
  }

  return (order) => {
    switch (order.kind) {
      case "take":
        return void take(order.id);
      case "renewed":
        return host.renewed(order);
      case "yield":
        for (const activation of activations()) if (activation.waitsForAnother) activation.abandon("moved");
        return;
      case "drain":
        stopMoving();
        return void mover.drain().then(() => parent.report({ kind: "drained" }));
      case "hurry":
        for (const activation of activations()) activation.abandon("shutdown");
        return;
    }
  };
}
