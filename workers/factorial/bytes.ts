/** The stored forms of numbers. They are the same on every back end, so any chunk can follow any other. */
import type { Decimal } from "./decimal.js";
import type { Int, Integers } from "./integers.js";

/** Output is made in pieces of about this size, so that Redis takes one while the next is made. */
const PIECE_BYTES = 2 ** 20;
const ASCII_ZERO = 48;

/** Each integer as `width` little-endian bytes. */
export function* toBytes(z: Integers, integers: readonly Int[], width: number): Generator<Uint8Array> {
  for (const batch of batches(integers, width)) {
    const piece = new Uint8Array(batch.length * width);
    for (const [i, x] of batch.entries()) z.write(piece.subarray(i * width, (i + 1) * width), x);
    yield piece;
  }
}

export function fromBytes(z: Integers, bytes: Uint8Array, width: number): Int[] {
  return Array.from({ length: bytes.length / width }, (_, i) => {
    const x = z.create(0);
    z.read(x, bytes.subarray(i * width, (i + 1) * width));
    return x;
  });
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
  const width = decimal.sizes.limbDigits;
  const highestFirst = limbs.toReversed();
  if (place.leading) yield Uint8Array.from(decimal.z.digits(highestFirst.shift() as Int));
  for (const batch of batches(highestFirst, width)) {
    const piece = Buffer.alloc(batch.length * width, ASCII_ZERO);
    for (const [i, limb] of batch.entries()) {
      const digits = decimal.z.digits(limb);
      piece.set(digits, (i + 1) * width - digits.length);
    }
    yield piece;
  }
  if (place.zeros > 0) yield Buffer.alloc(place.zeros, ASCII_ZERO);
}

function* batches(integers: readonly Int[], width: number): Generator<Int[]> {
  const count = Math.ceil(PIECE_BYTES / width);
  for (let first = 0; first < integers.length; first += count) yield integers.slice(first, first + count);
}
