declare const intBrand: unique symbol;

/** Names a mutable signed integer that lives in one `Integers`. */
export type Int = number & { readonly [intBrand]: true };

/**
 * All that the factorial asks of a back end. The integers are a few kilobytes each, and are changed in place, so
 * that GMP allocates nothing in the inner loops. An output may also be an input.
 */
export interface Integers {
  /** A new integer. `value` is a safe integer, not negative. */
  create(value: number): Int;
  /** Gives `x` back for reuse. */
  release(x: Int): void;
  /** Frees every integer, released or not. */
  close(): void;

  assign(out: Int, x: Int): void;
  add(out: Int, a: Int, b: Int): void;
  subtract(out: Int, a: Int, b: Int): void;
  multiply(out: Int, a: Int, b: Int): void;
  /** Multiplies `x` by a safe integer, not negative. */
  scale(x: Int, factor: number): void;
  power(out: Int, base: number, exponent: number): void;
  shiftLeft(out: Int, x: Int, bits: number): void;
  /** Cuts `x` into `high * 2^bits + x`, leaving `|x| < 2^bits`. The signs are the back end's choice. */
  cut(high: Int, x: Int, bits: number): void;
  /** Divides `x`, which is not negative, and leaves the remainder in it. */
  divide(quotient: Int, x: Int, divisor: Int): void;
  /** Brings `x` into `[0, modulus)`. */
  reduce(x: Int, modulus: Int): void;
  isZero(x: Int): boolean;

  /** A new integer from little-endian bytes, a multiple of 8. */
  read(bytes: Uint8Array): Int;
  /** Writes `x`, which is not negative and fits, as little-endian bytes over zeros. */
  write(bytes: Uint8Array, x: Int): void;
  /** The decimal digits of `x` in ASCII, valid until the next call. */
  digits(x: Int): Uint8Array;
}

export interface Backend {
  /** For the log, such as `GMP 6.2.1`. */
  readonly name: string;
  /** `bits` is the size of most integers, and bounds those that are printed. */
  open(bits: number): Integers;
}
