import { Cluster, type ClusterNode, type ClusterOptions, Command, type Redis } from "ioredis";

/**
 * A Cluster client for which a slot is in one place at a time.
 *
 * While a slot moves, its old master sends a command whose keys it lacks on to the new one (ASK). Redis judges that
 * by the keys that a script declares, and Tutti's scripts, like BullMQ's, derive others. On the new master such a
 * script would take every key that has not arrived yet for absent: it would accept a call twice, or start a key from
 * nothing. So ASK is not followed, and the command waits for the move to end. The key that Tutti's scripts declare
 * never exists, so they do not run on the old master either, where they would fail midway at a key that has left.
 */
export class SlotCluster extends Cluster {
  override handleError(...[error, ttl, handlers]: Parameters<Cluster["handleError"]>): void {
    const waiting = error.message.startsWith("ASK ") ? new Error("TRYAGAIN The slot is being moved") : error;
    super.handleError(waiting, ttl, handlers);
  }

  /** ioredis starts a command's clock only once it has found a master to send it to. */
  override sendCommand(...args: Parameters<Cluster["sendCommand"]>): unknown {
    const timeoutMs = this.options.redisOptions?.commandTimeout;
    if (timeoutMs !== undefined) args[0].setTimeout(timeoutMs);
    return super.sendCommand(...args);
  }

  /** BullMQ makes its blocking connections this way. `never` stands in for types that ioredis does not export. */
  override duplicate(nodes: ClusterNode[] = [], options: ClusterOptions = {}): never {
    const redisOptions = { ...this.options.redisOptions, ...options.redisOptions };
    const known = this.nodes().map(({ options: { host, port } }) => ({ host, port }));
    const seeds = nodes.length > 0 ? nodes : [...Reflect.get(this, "startupNodes"), ...known];
    return new SlotCluster(seeds, { ...this.options, ...options, redisOptions } as object) as never;
  }

  /** The master that serves `key`, as far as this client knows. */
  masterOf(key: string): Redis | undefined {
    const address = this.slots[new Command("get", [key]).getSlot() as number]?.[0];
    return this.nodes().find(({ options: { host, port } }) => `${host}:${port}` === address);
  }
}
