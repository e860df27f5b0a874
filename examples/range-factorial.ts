// The tutorial: n! as a product of ranges. Each chunk multiplies one range, and the reducer multiplies the products.
import { defineJob } from "tutti-jobs";
import { z } from "zod";

export const rangeFactorial = defineJob({
  name: "range-factorial",
  input: z.object({ n: z.int().min(0).max(100_000) }),
  split: ({ n }, { chunks }) =>
    Array.from({ length: chunks }, (_, index) => ({
      from: Math.floor((index * n) / chunks) + 1,
      to: Math.floor(((index + 1) * n) / chunks),
    })),
  run({ from, to }) {
    let product = 1n;
    for (let factor = from; factor <= to; factor++) product *= BigInt(factor);
    return product;
  },
  reduce: (products) => products.reduce((a, b) => a * b),
});
