import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { backoffDelay } from "../../cluster/backoff.js";
import type { SingletonManifest } from "../../cluster/catalog.js";
import type { Link } from "../../cluster/link.js";
import { repeat } from "../../cluster/repeat.js";
import type { Log } from "../../log.js";
import { Control } from "../control.js";
import type { HostReport } from "../host/host-child.js";
import { Mailboxes } from "../mail/mailboxes.js";
import { MEMBERS_MAX_AGE_MS, receiveOffers } from "../offers.js";
import type { Offer } from "../placement.js";
import { HostProcess } from "./host-process.js";
import { Isolation } from "./isolation.js";
import { Reconciler } from "./reconciler.js";

export interface SingletonRoleOptions {
  node: string;
  log: Log;
  manifests: readonly SingletonManifest[];
  /** The module that a host process runs. */
  entry: URL;
}

/** Between attempts to start a host that dies while loading, as after its files were broken on disk. */
const RESPAWN = { initialMs: 200, maxMs: 10_000 };

/** A node's part in running singletons: it keeps a host process alive, passes offers to it, and reconciles. */
export class SingletonRole {
  /** False until the first host is ready, and while no host can be started. The ring then passes this node over. */
  hosting = false;
  /** What the current host last reported: the keys that it owns, and the calls that it has committed. */
  figures = { keys: 0, calls: 0 };
  private readonly mailboxes: Mailboxes;
  private readonly reconciler: Reconciler;
  private readonly isolation: Isolation;
  private readonly stops: (() => void)[] = [];
  private host: HostProcess | undefined;
  private leaving = false;
  /** How many checks in a row have found offers waiting, with none taken in between. */
  private stalledChecks = 0;

  constructor(
    private readonly link: Link,
    private readonly options: SingletonRoleOptions,
  ) {
    this.mailboxes = new Mailboxes(link);
    this.reconciler = new Reconciler(link, this.mailboxes, options.node);
    this.isolation = new Isolation((onReport) => this.spawn(true, onReport));
  }

  async start(): Promise<void> {
    const { link, mailboxes, options } = this;
    this.reconciler.start();
    const first = this.spawnHost();
    if (!(await first.ready))
      throw new Error(`The singleton host ended with ${await first.ended} while starting.`);
    this.hosting = true;
    void this.keepHostAlive(first);
    this.stops.push(
      receiveOffers(link, options.node, (offer) => this.take(offer)),
      // Deleting a dead node's queue begins by pausing it. If that was cut short, the name's next bearer inherits it.
      repeat("Checking the queue of offers", link.settings.leaseMs, options.log, async () => {
        const queue = mailboxes.offers.queueOf(options.node);
        if (await queue.isPaused()) await queue.resume();
        this.stalledChecks = (await queue.getWaitingCount()) > 0 ? this.stalledChecks + 1 : 0;
      }),
    );
    const control = new Control(link, mailboxes);
    for (const manifest of options.manifests) await control.declare(manifest);
  }

  /** Why it is not taking work, if it is not. */
  fault(): string | undefined {
    if (!this.host?.isWorking) return "The singleton host is not working.";
    return this.stalledChecks > 1 ? "Keys are offered to this node, and it is not taking them." : undefined;
  }

  async drain(hurry: AbortSignal): Promise<void> {
    this.leaving = true;
    this.isolation.close();
    const hosts = [this.host, this.isolation.process].filter((host) => host !== undefined);
    const drained = Promise.all([...hosts.map((host) => host.drain()), sleep(2 * MEMBERS_MAX_AGE_MS)]);
    if (!hurry.aborted) await Promise.race([drained, once(hurry, "abort")]);
    for (const host of hosts) host.tell("hurry");
    await Promise.race([drained, sleep(this.link.settings.graceMs / 20, undefined, { ref: false })]);
    await Promise.all(hosts.map((host) => host.kill().then(() => this.reconciler.evict(host.id))));
  }

  async close(): Promise<void> {
    this.leaving = true;
    this.isolation.close();
    this.reconciler.stop();
    for (const stop of this.stops) stop();
    await Promise.all([this.host?.kill(), this.isolation.process?.kill()]);
  }

  private take(offer: Offer): void {
    this.stalledChecks = 0;
    if (this.leaving) void this.mailboxes.offers.send([offer], 0);
    else this.host?.take(offer.id);
  }

  private spawnHost(): HostProcess {
    this.figures = { keys: 0, calls: 0 };
    this.host = this.spawn(false, (report) => {
      if (report.kind === "figures") this.figures = report;
      if (report.kind === "answered" && report.verdict === "isolate") this.isolation.admit(report.id);
    });
    return this.host;
  }

  private spawn(alone: boolean, onReport: (report: HostReport) => void): HostProcess {
    const host = new HostProcess(this.link, this.options.entry, this.options.node, alone, onReport);
    // If this fails, the locks expire and the reconciler does the same.
    host.ended.then(() => (this.leaving ? undefined : this.reconciler.evict(host.id))).catch(() => {});
    return host;
  }

  private async keepHostAlive(first: HostProcess): Promise<void> {
    for (let host = first, failures = 0; ; host = this.spawnHost()) {
      this.hosting = await host.ready;
      const how = await host.ended;
      if (this.leaving) return;
      this.options.log.error({ how }, "The singleton host died; starting another");
      failures = this.hosting ? 0 : failures + 1;
      if (failures > 0) await sleep(backoffDelay(RESPAWN, failures), undefined, { ref: false });
      if (this.leaving) return;
    }
  }
}
