import { TuttiError, unreachable } from "./error.js";

/** One attempt at a request. It ends if the caller aborts, or if the API is silent while it is waited for. */
export class Exchange {
  private readonly ending = new AbortController();

  constructor(
    private readonly url: string,
    private readonly silenceMs: number,
    private readonly signal: AbortSignal | undefined,
  ) {
    signal?.throwIfAborted();
    // Not `AbortSignal.any`, which leaks on a signal that outlives many requests.
    signal?.addEventListener("abort", this.close);
  }

  begin(send: (signal: AbortSignal) => Promise<Response>): Promise<Response> {
    return this.hear(() => send(this.ending.signal));
  }

  async *read(response: Response): AsyncGenerator<Uint8Array> {
    const reader = response.body?.getReader();
    try {
      while (reader) {
        const { done, value } = await this.hear(() => reader.read());
        if (done) return;
        yield value;
      }
    } finally {
      this.close();
    }
  }

  /** Lets go of the connection, if its answer has not been read to the end. */
  readonly close = (): void => {
    this.signal?.removeEventListener("abort", this.close);
    this.ending.abort();
  };

  private async hear<Value>(listen: () => Promise<Value>): Promise<Value> {
    const giveUp = () => this.ending.abort(new Error(`no answer for ${this.silenceMs / 1000} s`));
    const timer = setTimeout(giveUp, this.silenceMs);
    try {
      this.signal?.throwIfAborted();
      return await listen();
    } catch (cause) {
      this.signal?.throwIfAborted();
      throw cause instanceof TuttiError ? cause : unreachable(this.url, cause);
    } finally {
      clearTimeout(timer);
    }
  }
}

export async function textOf(content: AsyncIterable<Uint8Array>): Promise<string> {
  // A byte-order mark at the start of a result is part of it.
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  let text = "";
  for await (const bytes of content) text += decoder.decode(bytes, { stream: true });
  return text + decoder.decode();
}
