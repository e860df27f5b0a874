/**
 * A lopsided multiplication, shared among chunks in one round. A chunk takes a window of the product's limbs, and
 * multiplies the short factor by the stretch of the long one that reaches it. The stretches overlap, so this takes
 * more arithmetic than a grid (grid.ts), but no half-made product goes through Redis.
 */
import { type Decimal, GUARDS, type Limbs } from "./decimal.js";
import type { Range } from "./range.js";

/** An estimate of what a grid's extra round and bytes cost, as a fraction of the multiplication. */
const MAX_EXTRA_WORK = 0.75;

/** Each cut adds the short factor's length to the products on both sides of it. */
export function suitsWindows(longLimbs: number, shortLimbs: number, count: number): boolean {
  return 2 * (count - 1) * shortLimbs <= MAX_EXTRA_WORK * (longLimbs + shortLimbs);
}

/** The limbs of the long factor that reach a window or its guards. The range may end past the factor. */
export function stretchFor(window: Range, shortLimbs: number): Range {
  return { from: Math.max(0, window.from - GUARDS - (shortLimbs - 1)), to: window.to };
}

/** The limbs within a window of a product that has `length` coefficients. */
export function multiplyWindow(
  decimal: Decimal,
  stretch: Limbs,
  short: Limbs,
  window: Range,
  length: number,
): Limbs {
  const offset = stretchFor(window, short.length).from;
  const zeros = Array.from({ length: GUARDS }, () => decimal.z.create(0));
  const guarded = [...zeros, ...decimal.convolve(stretch, short)];
  const own = guarded.slice(window.from - offset, GUARDS + window.to - offset);
  return decimal.carryRun(own, window.to === length);
}
