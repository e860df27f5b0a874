/** How the numbers of one job are held. It depends on `n` alone, so that every chunk on every node agrees. */
export interface Sizes {
  /** Transforms work modulo `2^ringBits + 1`. A power of two. */
  ringBits: number;
  /** Numbers are written in base `10^limbDigits`. */
  limbDigits: number;
  /** The stored size of a limb. */
  limbBytes: number;
  /** The stored size of an element of the ring. */
  residueBytes: number;
}

/** In a smaller ring, calling GMP costs more than the arithmetic that it saves. */
const MIN_RING_BITS = 8192;

export function sizesOfRing(ringBits: number): Sizes {
  // A coefficient of a product is a sum of up to `ringBits` products of two limbs, and must not wrap around.
  const limbBits = (ringBits - Math.log2(ringBits)) / 2;
  const limbDigits = Math.floor(limbBits * Math.log10(2));
  return { ringBits, limbDigits, limbBytes: ringBits / 16, residueBytes: ringBits / 8 + 8 };
}

/** The smallest ring that will do. Two has order `2 * ringBits` in it, which is the longest transform. */
export function sizesFor(n: number): Sizes {
  for (let ringBits = MIN_RING_BITS; ; ringBits *= 2) {
    const sizes = sizesOfRing(ringBits);
    if (maxDigits(n) <= 2 * ringBits * sizes.limbDigits) return sizes;
  }
}

/** A close upper bound on the digits of `n!`, from Stirling's formula. */
export function maxDigits(n: number): number {
  return n < 2 ? 1 : Math.ceil((n + 0.5) * Math.log10(n) - (n - 1) * Math.LOG10E) + 1;
}
