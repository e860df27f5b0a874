/**
 * Let layer `b` be the primes whose exponent in `n!` has bit `b` set, and `P(b)` their product. Then `n!`, without
 * its trailing zeros, is the product of all `P(b)^(2^b)`. A share is a range on the line of layers: `[2.5, 4)` is
 * half of layer 2 and all of layer 3. Shares that tile the line multiply to the whole.
 */
import { exponentOf, primesIn } from "./primes.js";
import type { Range } from "./range.js";

/** Measured: layer 0 takes this much longer than a high one, and the excess fades by `FADE` with each layer. */
const EXCESS = 5.3;
const FADE = 0.55;

/** Every exponent is below `n`. */
export function layerCount(n: number): number {
  return 32 - Math.clz32(n);
}

/**
 * A layer adds about `n` bits to the result, or less where few primes are left. High layers get there by squaring
 * a small number. Low ones have to multiply many primes together.
 */
function layerCost(n: number, layer: number): number {
  const size = 1 - Math.sqrt(2 ** layer / (n + 1));
  return size * (1 + EXCESS * FADE ** layer);
}

/** Exactly `count` shares of about equal cost. Some hold no prime if there are too few to go round. */
export function equalShares(n: number, count: number): Range[] {
  const costs = Array.from({ length: layerCount(n) }, (_, layer) => layerCost(n, layer));
  const total = costs.reduce((sum, cost) => sum + cost, 0);

  function edge(index: number): number {
    let rest = (total * index) / count;
    for (const [layer, cost] of costs.entries()) {
      if (rest < cost && index < count) return layer + rest / cost;
      rest -= cost;
    }
    return costs.length;
  }

  return Array.from({ length: count }, (_, index) => ({ from: edge(index), to: edge(index + 1) }));
}

/** The primes that a share has in one layer. */
export function primesOfLayer(n: number, share: Range, layer: number): Uint32Array {
  const range = { from: boundary(n, layer, share.to - layer), to: boundary(n, layer, share.from - layer) };
  const primes = primesIn(range);
  let count = 0;
  for (const prime of primes) if ((exponentOf(n, prime) >> layer) & 1) primes[count++] = prime;
  return primes.subarray(0, count);
}

/**
 * The number above which lies about `fraction` of a layer's digits. With `top = n / 2^layer`, the layer's primes
 * fill the intervals from `top / (k + 1)` to `top / k` for odd `k`, whose lengths add up to `top * ln 2`.
 */
function boundary(n: number, layer: number, fraction: number): number {
  if (fraction >= 1) return 0;
  const top = n / 2 ** layer;
  // A prime's exponent is below `n / (prime - 1)`, so the layer has none past `top + 1`.
  let rest = Math.max(0, fraction) * top * Math.LN2;
  for (let k = 1; k <= top; k += 2) {
    const length = top / (k * (k + 1));
    if (rest < length) return Math.floor(top / k - rest) + 2;
    rest -= length;
  }
  return 0;
}
