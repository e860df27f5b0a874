import type { Int, Integers } from "./integers.js";
import { Ring } from "./ring.js";
import type { Sizes } from "./sizes.js";
import { evaluateProduct, interpolate, treeSize, unscale } from "./transform.js";

/** A positive number in base `10^limbDigits`, lowest limb first. The last limb is not zero. */
export type Limbs = Int[];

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
    const length = a.length + b.length - 1;
    const size = treeSize(length);
    const limbs = evaluateProduct(this.ring, a, b, size, { from: 0, to: length });
    interpolate(this.ring, limbs, size);
    const carry = this.z.create(0);
    for (const limb of limbs) {
      unscale(this.ring, limb, size);
      this.carry(limb, carry);
    }
    if (this.z.isZero(carry)) this.z.release(carry);
    else limbs.push(carry);
    return limbs;
  }

  /** Multiplies numbers of about the same size, as a balanced tree. */
  product(factors: Limbs[]): Limbs {
    if (factors.length <= 1) return factors[0] ?? [this.z.create(1)];
    const half = factors.length >> 1;
    return this.multiply(this.product(factors.slice(0, half)), this.product(factors.slice(half)));
  }

  /** Adds `carry` to a coefficient, makes that a limb, and leaves what goes to the next one in `carry`. */
  carry(coefficient: Int, carry: Int): void {
    this.z.add(coefficient, coefficient, carry);
    this.z.divide(carry, coefficient, this.#base);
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
}
