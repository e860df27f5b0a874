/**
 * The stored forms of numbers. They are the same on every back end, so any chunk can follow any other. The bytes
 * come in small pieces that reuse one buffer, as `ctx.store` allows: fresh megabytes would keep the collector busy.
 */
import type { Decimal } from "./decimal.js";
import type { Int, Integers } from "./integers.js";

/** Each integer as `width` little-endian bytes. */
export function* toBytes(z: Integers, integers: readonly Int[], width: number): Generator<Uint8Array> {
  const piece = new Uint8Array(width);
  for (const x of integers) {
    z.write(piece.fill(0), x);
    yield piece;
  }
}

/** Undoes `toBytes`. An integer may lie across pages. */
export async function fromBytes(
  z: Integers,
  pages: AsyncIterable<Uint8Array>,
  width: number,
): Promise<Int[]> {
  const integers: Int[] = [];
  const piece = new Uint8Array(width);
  let filled = 0;
  for await (const page of pages) {
    for (let taken = 0; taken < page.length; ) {
      const more = page.subarray(taken, taken + width - filled);
      piece.set(more, filled);
      taken += more.length;
      filled = (filled + more.length) % width;
      if (filled === 0) integers.push(z.read(piece));
    }
  }
  return integers;
}

/** Where some consecutive limbs stand in the result. */
export interface Placement {
  /** Whether they include the highest limb, which is printed without leading zeros. */
  leading: boolean;
  /** How many zeros follow the lowest of them. */
  zeros: number;
}

/** The digits of some consecutive limbs in ASCII, highest first. */
export function* toDigits(decimal: Decimal, limbs: readonly Int[], place: Placement): Generator<Uint8Array> {
  for (const [index, limb] of limbs.toReversed().entries()) {
    const digits = decimal.z.digits(limb);
    const padding = index === 0 && place.leading ? 0 : decimal.sizes.limbDigits - digits.length;
    if (padding > 0) yield Buffer.alloc(padding, "0");
    yield digits;
  }
  yield Buffer.alloc(place.zeros, "0");
}
