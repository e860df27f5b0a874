import type { Link } from "../cluster/link.js";
import { checkFormat, NewerFormatError } from "../redis/format.js";

/** Whether the API may touch Redis: it is connected, and has found a format there that it can read. */
export class Readiness {
  private checked = false;
  private refusal: NewerFormatError | undefined;
  private checking: Promise<void> | undefined;

  constructor(private readonly link: Link) {
    // The next connection may be to a Redis with other data.
    link.redis.on("close", () => {
      this.checked = false;
    });
  }

  get ready(): boolean {
    return this.checked && this.link.redis.status === "ready";
  }

  /** Tries to become ready. Throws if Redis holds a newer format. */
  async check(): Promise<boolean> {
    this.checking ??= checkFormat(this.link.meta)
      .then(
        () => {
          [this.checked, this.refusal] = [true, undefined];
        },
        (error: unknown) => {
          this.checked = false;
          if (error instanceof NewerFormatError) this.refusal = error;
        },
      )
      .finally(() => {
        this.checking = undefined;
      });
    await this.checking;
    if (this.refusal) throw this.refusal;
    return this.ready;
  }
}
