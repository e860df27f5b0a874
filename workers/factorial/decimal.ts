import type { Int, Integers } from "./integers.js";
import { Ring } from "./ring.js";
import type { Sizes } from "./sizes.js";
import { evaluateProduct, interpolate, treeSize, unscale } from "./transform.js";

/** A positive number in base `10^limbDigits`, lowest limb first. The last limb is not zero. */
export type Limbs = Int[];

/** A chunk that has only a run of a product works out the carry into it from this many coefficients before it. */
export const GUARDS = 2;

/**
 * Schönhage–Strassen multiplication whose coefficients are decimal limbs, so that a result is printed limb by limb
 * and never converted as a whole. Operations consume their operands.
 */
export class Decimal {
  readonly ring: Ring;
  readonly #base: Int;

  constructor(
    readonly z: Integers,
    readonly sizes: Sizes,
  ) {
    this.ring = new Ring(z, sizes.ringBits);
    this.#base = z.create(0);
    z.power(this.#base, 10, sizes.limbDigits);
  }

  /** Pass the same array twice to square it, which saves a transform. */
  multiply(a: Limbs, b: Limbs): Limbs {
    return this.#carryAll(this.convolve(a, b), this.z.create(0), true);
  }

  /** The coefficients of a product, before any carry. */
  convolve(a: Limbs, b: Limbs): Int[] {
    const length = a.length + b.length - 1;
    const size = treeSize(length);
    const coefficients = evaluateProduct(this.ring, a, b, size, { from: 0, to: length });
    interpolate(this.ring, coefficients, size);
    for (const coefficient of coefficients) unscale(this.ring, coefficient, size);
    return coefficients;
  }

  /** Multiplies numbers of about the same size, as a balanced tree. */
  product(factors: Limbs[]): Limbs {
    if (factors.length <= 1) return factors[0] ?? [this.z.create(1)];
    const half = factors.length >> 1;
    return this.multiply(this.product(factors.slice(0, half)), this.product(factors.slice(half)));
  }

  /**
   * Makes limbs of a run of a product's coefficients, which come after their guards. The carry into the first guard
   * is unknown. It would add at most `ringBits` to the second, which matters only if that limb is a thousand nines
   * in a row. No such number is known; it is refused rather than guessed at.
   */
  carryRun(guarded: Int[], endsProduct: boolean): Limbs {
    const guards = guarded.slice(0, GUARDS);
    const carry = this.z.create(0);
    for (const guard of guards) this.#carry(guard, carry);
    const doubt = this.z.create(this.sizes.ringBits);
    this.#carry(guards.at(-1) as Int, doubt);
    if (!this.z.isZero(doubt))
      throw new Error('A carry between chunks is in doubt. Run it with "chunks": 1.');
    return this.#carryAll(guarded.slice(GUARDS), carry, endsProduct);
  }

  /** Multiplies small factors together into as few numbers of one limb as will hold them. */
  pack(factors: Iterable<number>): Limbs[] {
    // The digit to spare covers the rounding of the logarithms.
    const capacity = this.sizes.limbDigits - 1;
    const packed: Limbs[] = [];
    let limb: Int | undefined;
    let digits = 0;
    for (const factor of factors) {
      const more = Math.log10(factor);
      if (limb !== undefined && digits + more <= capacity) {
        this.z.scale(limb, factor);
        digits += more;
      } else {
        limb = this.z.create(factor);
        packed.push([limb]);
        digits = more;
      }
    }
    return packed;
  }

  #carryAll(coefficients: Int[], carry: Int, endsProduct: boolean): Limbs {
    for (const coefficient of coefficients) this.#carry(coefficient, carry);
    if (endsProduct && !this.z.isZero(carry)) coefficients.push(carry);
    else this.z.release(carry);
    return coefficients;
  }

  /** Adds `carry` to a coefficient, makes that a limb, and leaves what goes to the next one in `carry`. */
  #carry(coefficient: Int, carry: Int): void {
    this.z.add(coefficient, coefficient, carry);
    this.z.divide(carry, coefficient, this.#base);
  }
}
