// The entry point of a node's singleton host: the process that runs singletons and listeners.
import { Link } from "../cluster/link.js";
import { runListener } from "../cluster/listening.js";
import { joinParent } from "../cluster/parent.js";
import { takeTurn } from "../jobs/turns.js";
import { createLog } from "../log.js";
import type { HostIdentity } from "../singletons/host/host.js";
import { type HostOrder, type HostReport, hostSingletons } from "../singletons/host/host-child.js";
import { tenants } from "../singletons/host/hosted-world.js";
import { laneDefinition } from "../singletons/lane-definition.js";
import { loadDefinitions } from "./load.js";

const parent = await joinParent<HostOrder, HostReport, HostIdentity>();
const log = createLog(parent.settings, { node: parent.node });
const link = new Link(parent.settings, log, "patient");
const definitions = await loadDefinitions(parent.settings.workers);

process.on("uncaughtException", (err) => {
  const tenant = tenants.getStore();
  if (tenant) return tenant.crash(err);
  log.error({ err }, "Uncaught error outside any singleton");
  process.exit(1);
});

const singletons = definitions.filter((definition) => definition.kind === "singleton");
const lane = laneDefinition((turn, signal) => takeTurn(link, turn, signal));
parent.onOrder(hostSingletons(link, parent, [...singletons, lane]));

const listeners = parent.alone ? [] : definitions.filter((definition) => definition.kind === "listener");
if (listeners.length > 0) {
  const after = await link.events.latestId();
  const tenant = { crash: (err: unknown) => log.error({ err }, "Uncaught error in a listener") };
  for (const listener of listeners)
    void tenants.run(tenant, () => runListener(link, parent.node, after, listener));
}
await parent.report({ kind: "ready" });
