import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** A private authority, and a certificate from it for `localhost` that serves servers and clients alike. */
export class Certificates {
  private readonly folder = mkdtempSync(join(tmpdir(), "tutti-tls-"));
  readonly ca = join(this.folder, "ca.crt");
  readonly cert = join(this.folder, "leaf.crt");
  readonly key = join(this.folder, "leaf.key");
  /** Tutti's settings. The servers announce IP addresses, which the certificate does not list. */
  readonly env = {
    TUTTI_REDIS_CA: this.ca,
    TUTTI_REDIS_CERT: this.cert,
    TUTTI_REDIS_KEY: this.key,
    TUTTI_REDIS_SERVER_NAME: "localhost",
  };

  constructor() {
    const request = "req -x509 -days 2 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1";
    const leaf = "-addext subjectAltName=DNS:localhost -addext basicConstraints=CA:false";
    for (const command of [
      `${request} -subj /CN=authority -keyout ca.key -out ca.crt`,
      `${request} -subj /CN=localhost ${leaf} -CA ca.crt -CAkey ca.key -keyout leaf.key -out leaf.crt`,
    ])
      execFileSync("openssl", command.split(" "), { cwd: this.folder, stdio: "pipe" });
  }

  /** Options that have a Redis server speak TLS on `port` as well, and demand a client certificate there. */
  serverArgs(port: number): string[] {
    const files = ["--tls-ca-cert-file", this.ca, "--tls-cert-file", this.cert, "--tls-key-file", this.key];
    return ["--tls-port", `${port}`, ...files];
  }

  remove(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }
}
