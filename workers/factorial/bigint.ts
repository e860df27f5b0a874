import type { Backend, Int, Integers } from "./integers.js";

/** The back end that needs nothing but Node. */
export const bigintBackend: Backend = { name: "BigInt", open };

function open(): Integers {
  const values: bigint[] = [];
  const spare: Int[] = [];
  const get = (x: Int) => values[x] as bigint;
  const set = (out: Int, value: bigint) => {
    values[out] = value;
  };

  function create(value: bigint): Int {
    const x = spare.pop() ?? (values.length as Int);
    set(x, value);
    return x;
  }

  return {
    create: (value) => create(BigInt(value)),
    release(x) {
      set(x, 0n);
      spare.push(x);
    },
    close() {
      values.length = 0;
    },

    assign: (out, x) => set(out, get(x)),
    add: (out, a, b) => set(out, get(a) + get(b)),
    subtract: (out, a, b) => set(out, get(a) - get(b)),
    multiply: (out, a, b) => set(out, get(a) * get(b)),
    scale: (x, factor) => set(x, get(x) * BigInt(factor)),
    power: (out, base, exponent) => set(out, BigInt(base) ** BigInt(exponent)),
    shiftLeft: (out, x, bits) => set(out, get(x) << BigInt(bits)),
    cut(high, x, bits) {
      set(high, get(x) >> BigInt(bits));
      set(x, BigInt.asUintN(bits, get(x)));
    },
    divide(quotient, x, divisor) {
      set(quotient, get(x) / get(divisor));
      // A multiplication is cheaper than the second division that `%` would be.
      set(x, get(x) - get(quotient) * get(divisor));
    },
    reduce(x, modulus) {
      const remainder = get(x) % get(modulus);
      set(x, remainder < 0n ? remainder + get(modulus) : remainder);
    },
    isZero: (x) => get(x) === 0n,

    read: (bytes) => create(BigInt(`0x${Buffer.from(bytes).reverse().toString("hex")}`)),
    write(bytes, x) {
      const hex = get(x).toString(16);
      bytes.set(Buffer.from(hex.length % 2 === 0 ? hex : `0${hex}`, "hex").reverse());
    },
    digits: (x) => Buffer.from(get(x).toString(), "latin1"),
  };
}
