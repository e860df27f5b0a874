import { setTimeout as sleep } from "node:timers/promises";
import type { Manifest } from "../cluster/catalog.js";
import { Link } from "../cluster/link.js";
import type { NodeProfile } from "../cluster/membership.js";
import { NameTakenError, Registration } from "../cluster/registration.js";
import { repeat } from "../cluster/repeat.js";
import { JobRunner } from "../jobs/runner/runner.js";
import type { Log } from "../log.js";
import { checkFormat } from "../redis/format.js";
import { firstContact, vetRedis } from "../redis/vet.js";
import type { Settings } from "../settings/settings.js";
import { lanes } from "../singletons/lanes.js";
import { SingletonRole } from "../singletons/parent/role.js";
import { VERSION } from "../version.js";
import { readManifests } from "./manifests.js";
import type { Monitor } from "./monitor.js";
import { stepWatch } from "./step-watch.js";
import { vitalsOf } from "./vitals.js";

export interface Node {
  readonly name: string;
  /** Hands all work to other nodes and stops, within the grace period. */
  drain(): void;
  /** Resolves after a drain, asked for here or over REST. Rejects if the node cannot go on. */
  readonly ended: Promise<void>;
}

/** One kind of work that a node does. */
interface Role {
  /** Resolves once the role takes work. */
  start(): Promise<void>;
  /** Takes nothing new and lets running work end. Once `hurry` aborts, gives back what still runs. */
  drain(hurry: AbortSignal): Promise<void>;
  /** Kills its processes and stops its timers. Must not wait for Redis. */
  close(): Promise<void>;
}

/** The share of the grace period in which running work may end by itself. The rest is for giving it back. */
const PATIENT_SHARE = 0.8;

/** Starts a worker. This process only supervises: users' code runs in its children. */
export async function startNode(settings: Settings, log: Log): Promise<Node> {
  if (settings.healthPort === undefined) return runNode(settings, log);
  const monitor = new (await import("./monitor.js")).Monitor(settings, log);
  await monitor.listen();
  const node = runNode(settings, log, monitor);
  const close = (): void => monitor.close();
  node.then(({ ended }) => ended).then(close, close);
  return node;
}

async function runNode(settings: Settings, parentLog: Log, monitor?: Monitor): Promise<Node> {
  const manifests = await readManifests(settings);
  const link = new Link(settings, parentLog, "patient");
  const registration = new Registration(link);
  const jobManifests = manifests.filter((manifest) => manifest.kind === "job");
  try {
    await firstContact(link.redis, settings);
    await vetRedis(link.meta, settings);
    await registration.join(describeNode("", settings, jobManifests));
    await link.catalog.publish(manifests);
  } catch (error) {
    link.close();
    throw error;
  }

  const { name } = registration;
  const log = parentLog.child({ node: name });
  const runner = new JobRunner({
    link,
    lanes: lanes(link),
    node: name,
    manifests: jobManifests,
    entry: new URL("chunk-main.js", import.meta.url),
    watch: stepWatch(link, name, monitor?.metrics),
  });
  const singletons = new SingletonRole(link, {
    node: name,
    log,
    manifests: manifests.filter((manifest) => manifest.kind === "singleton"),
    entry: new URL("host-main.js", import.meta.url),
  });
  const profile = (): NodeProfile =>
    describeNode(name, settings, singletons.hosting ? manifests : jobManifests);
  const roles: Role[] = [runner, singletons];

  const pulse = { beatAt: performance.now(), draining: false };
  let drain = (): void => {};
  let fail = (_: unknown): void => {};
  const asked = new Promise<void>((resolve, reject) => {
    drain = resolve;
    fail = reject;
  });

  async function beat(): Promise<void> {
    const status = await registration.beat(profile()).catch((error: unknown) => {
      if (error instanceof NameTakenError) fail(error);
      throw error;
    });
    pulse.beatAt = performance.now();
    if (status === "draining") drain();
    if (status !== "rejoined") return;
    log.warn("This node was silent for longer than its lease, and has joined again");
    await checkFormat(link.meta);
    await link.catalog.publish(manifests);
  }
  const stopBeating = repeat("The heartbeat", settings.leaseMs / 3, log, beat);

  async function handOver(): Promise<void> {
    const hurry = AbortSignal.timeout(Math.floor(settings.graceMs * PATIENT_SHARE));
    await registration.markDraining();
    await Promise.all(roles.map((role) => role.drain(hurry)));
    stopBeating();
    await registration.leave();
  }

  const started = Promise.all(roles.map((role) => role.start())).then(beat);
  const ended = (async () => {
    try {
      await Promise.all([started, asked]);
      pulse.draining = true;
      log.info("Node is draining");
      // With Redis away nothing can be handed over. Leases then run out, as after a crash.
      await Promise.race([handOver(), sleep(settings.graceMs * 0.95, undefined, { ref: false })]);
    } finally {
      stopBeating();
      await Promise.all(roles.map((role) => role.close()));
      link.close();
      await link.tracer?.flush();
    }
  })();
  await Promise.race([started.catch(() => ended), ended]);
  if (monitor) monitor.vitals = vitalsOf(link, pulse, runner, singletons);
  log.info({ processes: settings.processes }, "Node is up");
  return { name, drain, ended };
}

function describeNode(node: string, settings: Settings, manifests: Manifest[]): NodeProfile {
  return {
    processes: settings.processes,
    version: VERSION,
    jobTypes: manifests.filter(({ kind }) => kind === "job").map(({ name }) => name),
    singletonTypes: manifests
      .filter((manifest) => manifest.kind === "singleton")
      .filter(({ nodes }) => nodes?.includes(node) ?? true)
      .map(({ name, version, internal }) => ({ name, version, internal })),
    minNodes: settings.minNodes,
  };
}
