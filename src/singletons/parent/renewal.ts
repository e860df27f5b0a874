import type { Link } from "../../cluster/link.js";
import { slotOf } from "../address.js";
import { monotonicMs } from "../host/lease.js";
import { script } from "../script.js";

const renew = script<{ host: string; leaseMs: number }, { held: number; lost?: string[] }>("renew");

export interface Renewed {
  partition: number;
  sentAt: number;
  held: number;
  lost: string[];
}

/**
 * Renews one host's locks from the parent process. Redis knows which locks those are, so this costs one command
 * per partition in use, however many keys there are.
 */
export class Renewal {
  /** `claims` counts keys on offer to the host. `touched` says that one came or went since the last renewal left. */
  private readonly partitions = new Map<number, { claims: number; touched: boolean; renewing: boolean }>();
  private readonly timer: NodeJS.Timeout;

  constructor(
    private readonly link: Link,
    private readonly host: string,
    private readonly onRenewed: (renewed: Renewed) => void,
  ) {
    this.timer = setInterval(() => {
      for (const partition of this.partitions.keys()) void this.renew(partition);
    }, link.settings.leaseMs / 3);
  }

  /** Call with +1 when the host is given a key in `partition`, and with -1 when it has answered. */
  countClaim(partition: number, change: 1 | -1): void {
    const use = this.partitions.get(partition) ?? { claims: 0, touched: true, renewing: false };
    use.claims += change;
    use.touched = true;
    this.partitions.set(partition, use);
  }

  stop(): void {
    clearInterval(this.timer);
  }

  /** Partitions go separately, so that one master that is down costs only its own keys. */
  private async renew(partition: number): Promise<void> {
    const use = this.partitions.get(partition);
    if (!use || use.renewing) return;
    use.renewing = true;
    use.touched = false;
    const sentAt = monotonicMs();
    try {
      const { leaseMs } = this.link.settings;
      const { held, lost = [] } = await renew(slotOf(this.link, partition), { host: this.host, leaseMs });
      this.onRenewed({ partition, sentAt, held, lost });
      if (held === 0 && use.claims === 0 && !use.touched) this.partitions.delete(partition);
    } catch {
      // The host hears of no renewal, and steps down in time.
    } finally {
      use.renewing = false;
    }
  }
}
