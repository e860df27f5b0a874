import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

/** A TCP proxy on loopback, to put between a process and its Redis. */
export class RedisProxy {
  url = "";
  private readonly sockets = new Set<Socket>();
  private severed = false;
  private readonly server = createServer((client) => {
    if (this.severed) return void client.destroy();
    const upstream = connect(this.port, "127.0.0.1");
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      this.sockets.add(from.setNoDelay());
      from.on("error", () => {}).pipe(to);
      from.on("close", () => {
        this.sockets.delete(from);
        to.destroy();
      });
    }
  });

  private constructor(private readonly port: number) {}

  static async start(port: number): Promise<RedisProxy> {
    const proxy = new RedisProxy(port);
    await once(proxy.server.listen(0, "127.0.0.1").unref(), "listening");
    proxy.url = `redis://127.0.0.1:${(proxy.server.address() as AddressInfo).port}`;
    return proxy;
  }

  /** Breaks every connection, and refuses new ones until `heal()`. */
  sever(): void {
    this.severed = true;
    for (const socket of this.sockets) socket.destroy();
  }

  heal(): void {
    this.severed = false;
  }

  close(): void {
    this.sever();
    this.server.close();
  }
}
