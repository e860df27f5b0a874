import type { Decimal, Limbs } from "./decimal.js";
import type { Range } from "./range.js";
import { primesOfLayer } from "./shares.js";

/**
 * The product of a share's prime powers, or null if it has none. From its top layer down, `r = r² * P(layer)`.
 * `pause` is called between layers with the fraction that is done.
 */
export async function multiplyShare(
  decimal: Decimal,
  n: number,
  share: Range,
  pause: (done: number) => Promise<void>,
): Promise<Limbs | null> {
  let result: Limbs | null = null;
  for (let layer = Math.ceil(share.to) - 1; layer >= 0; layer--) {
    const packed = decimal.pack(inWords(primesOfLayer(n, share, layer)));
    const factor = packed.length > 0 ? decimal.product(packed) : null;
    result = result ? squareTimes(decimal, result, factor) : factor;
    // Each layer takes about as long as all above it.
    if (result && result.length > 1) await pause(2 ** -layer);
  }
  return result;
}

function squareTimes(decimal: Decimal, r: Limbs, factor: Limbs | null): Limbs {
  if (!factor) return decimal.multiply(r, r);
  if (2 * factor.length > r.length) return decimal.multiply(decimal.multiply(r, r), factor);
  // A product costs by its length, however short one side is. So `r * factor` is cheaper than `r²`.
  const copy = r.map((limb) => decimal.ring.copy(limb));
  return decimal.multiply(decimal.multiply(copy, factor), r);
}

/** Multiplies neighbours for as long as a double holds them exactly. */
function* inWords(primes: Uint32Array): Generator<number> {
  let word = 1;
  for (const prime of primes) {
    if (word * prime > Number.MAX_SAFE_INTEGER) {
      yield word;
      word = 1;
    }
    word *= prime;
  }
  if (word > 1) yield word;
}
