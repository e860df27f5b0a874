/**
 * A truncated Fourier transform over the ring, seen as a tree of remainders. A node holds a polynomial modulo
 * `x^size - 2^twist`. With `w = 2^(twist / 2)`, its children hold it modulo `x^(size / 2) - w` and
 * `x^(size / 2) + w`. The root has twist 0, and the leaves are the polynomial's values.
 *
 * A product of `length` coefficients needs only the first `length` leaves, and any range of leaves can be
 * computed without the others. That is what lets chunks share one multiplication.
 */
import type { Int } from "./integers.js";
import type { Range } from "./range.js";
import type { Ring } from "./ring.js";

/** The number of leaves of the smallest tree that has `length` of them. */
export function treeSize(length: number): number {
  return 2 ** (32 - Math.clz32(length - 1));
}

/** The twist of the node that is `index` from the left, at any depth. */
export function twistAt(ring: Ring, index: number): number {
  return index === 0 ? 0 : twistAt(ring, index >> 1) / 2 + (index & 1) * ring.bits;
}

/** The values at a range of leaves. Consumes `coefficients`. */
function evaluate(ring: Ring, coefficients: Int[], size: number, { from, to }: Range): Int[] {
  const values: Int[] = [];

  function descend(node: Int[], first: number, half: number, twist: number): void {
    if (half < 1) return void values.push(node[0] as Int);
    const middle = first + half;
    const wantsLeft = from < middle;
    const wantsRight = to > middle;
    const shift = twist / 2;
    const right = node.splice(half);
    for (let i = 0; i < right.length; i++) ring.butterfly(node[i] as Int, right[i] as Int, shift);
    // Where the upper half is zero, both children get the same coefficient.
    if (wantsRight) for (let i = right.length; i < node.length; i++) right.push(ring.copy(node[i] as Int));

    if (wantsLeft) descend(node, first, half / 2, shift);
    else node.forEach(ring.z.release);
    if (wantsRight) descend(right, middle, half / 2, shift + ring.bits);
    else right.forEach(ring.z.release);
  }

  descend(coefficients, 0, size / 2, 0);
  return values;
}

/**
 * Turns the values at a node's first leaves into as many coefficients, in place, each `size` times too large.
 * The polynomial must have no more coefficients than that. This is van der Hoeven's inverse.
 */
export function interpolate(ring: Ring, values: readonly Int[], size: number, rootTwist = 0): void {
  const { z } = ring;
  const padding = Array.from({ length: size - values.length }, () => z.create(0));
  const slots = [...values, ...padding];
  const at = (index: number) => slots[index] as Int;

  /** Of the node's slots, the first `known` hold values, and the others hold coefficients already. */
  function ascend(first: number, half: number, twist: number, known: number): void {
    if (half < 1 || known === 0) return;
    const middle = first + half;
    const shift = twist / 2;
    if (known >= half) {
      ascend(first, half / 2, shift, half);
      for (let i = known - half; i < half; i++) {
        const low = at(first + i);
        const high = at(middle + i);
        ring.rotate(high, high, shift);
        z.subtract(high, low, high);
        z.add(low, low, high);
      }
      ascend(middle, half / 2, shift + ring.bits, known - half);
      for (let i = 0; i < known - half; i++) ring.unbutterfly(at(first + i), at(middle + i), shift);
    } else {
      for (let i = 0; i < half; i++) ring.rotate(at(middle + i), at(middle + i), shift);
      for (let i = known; i < half; i++) {
        z.add(at(first + i), at(first + i), at(middle + i));
        ring.rotateBack(at(first + i), 1);
      }
      ascend(first, half / 2, shift, known);
      for (let i = 0; i < known; i++) {
        z.shiftLeft(at(first + i), at(first + i), 1);
        z.subtract(at(first + i), at(first + i), at(middle + i));
      }
    }
  }

  ascend(0, size / 2, rootTwist, values.length);
  padding.forEach(z.release);
}

/** The values of `a * b` at a range of leaves. Consumes both, which may be the same array. */
export function evaluateProduct(ring: Ring, a: Int[], b: Int[], size: number, leaves: Range): Int[] {
  const values = evaluate(ring, a, size, leaves);
  const factors = a === b ? values : evaluate(ring, b, size, leaves);
  for (const [i, value] of values.entries()) ring.multiply(value, factors[i] as Int);
  if (a !== b) factors.forEach(ring.z.release);
  return values;
}

/** Turns what `interpolate` left, in a tree of `size` leaves, into the true coefficient. */
export function unscale(ring: Ring, x: Int, size: number): void {
  ring.rotateBack(x, Math.log2(size));
  ring.normalize(x);
}
