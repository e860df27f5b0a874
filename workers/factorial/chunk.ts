import { setImmediate } from "node:timers/promises";
import type { JobContext, StoredBytes } from "../../src/index.js";
import { fromBytes, toBytes, toDigits } from "./bytes.js";
import { Decimal, type Limbs } from "./decimal.js";
import { carryStrip, endsProduct, multiplyBand } from "./grid.js";
import type { Backend, Int } from "./integers.js";
import type { Digits, Part, Product, Shared, Strip, Task } from "./parts.js";
import { multiplyShare } from "./powers.js";
import { trailingZeros } from "./primes.js";
import type { Range } from "./range.js";
import { layerCount } from "./shares.js";
import { maxDigits, sizesFor } from "./sizes.js";
import { multiplyWindow } from "./windows.js";

/** Whether `n!` is short enough to be a plain string, and for a reducer to finish in a millisecond or two. */
export function isShort(n: number): boolean {
  return maxDigits(n) <= 65_536;
}

export function runPart(backend: Backend, part: Part, ctx: JobContext): Promise<Product> {
  return withChunk(backend, part.n, ctx, (chunk) => chunk.run(part));
}

/** The digits of a short `n!`, from the factors that the first round made. */
export function finishShort(backend: Backend, n: number, factors: StoredBytes[], ctx: JobContext) {
  return withChunk(backend, n, ctx, async (chunk) => chunk.print(await chunk.merge(factors)));
}

async function withChunk<Result>(
  backend: Backend,
  n: number,
  ctx: JobContext,
  use: (chunk: Chunk) => Promise<Result>,
): Promise<Result> {
  const sizes = sizesFor(n);
  const z = backend.open(sizes.ringBits);
  try {
    return await use(new Chunk(new Decimal(z, sizes), n, ctx));
  } finally {
    z.close();
  }
}

/** Connects the arithmetic to the job's stored bytes. */
class Chunk {
  constructor(
    private readonly decimal: Decimal,
    private readonly n: number,
    private readonly ctx: JobContext,
  ) {}

  async run(task: Task): Promise<Product> {
    const { limbBytes, residueBytes } = this.decimal.sizes;
    switch (task.kind) {
      case "whole": {
        const limbs = await this.#multiplyShare({ from: 0, to: layerCount(this.n) });
        return { kind: "digits", digits: await this.print(limbs ?? this.decimal.product([])) };
      }
      case "share": {
        const limbs = await this.#multiplyShare(task.share);
        return { kind: "factor", limbs: limbs && (await this.#store(limbs, limbBytes)) };
      }
      case "merge": {
        if (task.factors.length === 1) return { kind: "factor", limbs: task.factors[0] as StoredBytes };
        return { kind: "factor", limbs: await this.#store(await this.merge(task.factors), limbBytes) };
      }
      case "band": {
        const [a, b] = (await this.#load(task.factors, limbBytes)) as [Limbs, Limbs];
        const cells = multiplyBand(this.decimal, a, b, task.of.grid, task.rows);
        return { kind: "band", of: task.of, cells: await this.#store(cells, residueBytes) };
      }
      case "strip": {
        const bands = await this.#load(task.bands, residueBytes);
        return this.#storeRuns(
          task.of,
          task.columns,
          carryStrip(this.decimal, bands, task.of.grid, task.columns),
        );
      }
      case "window": {
        const [stretch, short] = (await this.#load(task.factors, limbBytes)) as [Limbs, Limbs];
        const run = multiplyWindow(this.decimal, stretch, short, task.window, task.of.grid.length);
        return this.#storeRuns(task.of, task.window, [run]);
      }
    }
  }

  async merge(factors: StoredBytes[]): Promise<Limbs> {
    return this.decimal.product(await this.#load(factors, this.decimal.sizes.limbBytes));
  }

  async print(limbs: Limbs): Promise<Digits> {
    const pieces = toDigits(this.decimal, limbs, { leading: true, zeros: trailingZeros(this.n) });
    if (isShort(this.n)) return Array.from(pieces, (piece) => Buffer.from(piece).toString()).join("");
    return this.ctx.concat([await this.ctx.store(pieces)], { text: true });
  }

  #multiplyShare(share: Range): Promise<Limbs | null> {
    return multiplyShare(this.decimal, this.n, share, async (done) => {
      this.ctx.progress(done);
      // An abort arrives as an event, which needs a turn of the loop.
      await setImmediate();
      this.ctx.signal.throwIfAborted();
    });
  }

  async #storeRuns(of: Shared, columns: Range, runs: Limbs[]): Promise<Strip> {
    const { decimal, n } = this;
    const ends: number[] = [];

    function* pieces(): Generator<Uint8Array> {
      let size = 0;
      for (const [row, run] of runs.entries()) {
        const zeros = row === 0 && columns.from === 0 ? trailingZeros(n) : 0;
        const encoded = of.last
          ? toDigits(decimal, run, { leading: endsProduct(of.grid, columns, row), zeros })
          : toBytes(decimal.z, run, decimal.sizes.limbBytes);
        for (const piece of encoded) {
          size += piece.length;
          yield piece;
        }
        ends.push(size);
      }
    }

    return { kind: "strip", of, runs: await this.ctx.store(pieces()), ends };
  }

  #store(integers: Int[], width: number): Promise<StoredBytes> {
    return this.ctx.store(toBytes(this.decimal.z, integers, width));
  }

  /** One stream for all, since there may be thousands of small ones. */
  async #load(stored: StoredBytes[], width: number): Promise<Int[][]> {
    const integers = await fromBytes(this.decimal.z, this.ctx.stream(this.ctx.concat(stored)), width);
    let end = 0;
    return stored.map(({ size }) => {
      end += size / width;
      return integers.slice(end - size / width, end);
    });
  }
}
