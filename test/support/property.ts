import fc from "fast-check";

/** Seeded, so that every run tries the same cases. `SEED=7 npm test` tries others. */
export function holds<Values>(property: fc.IProperty<Values>, numRuns = 300): void {
  fc.assert(property, { seed: Number(process.env.SEED ?? 1), numRuns });
}

const TROUBLE = [..."{}/:.,%$*?#\\\"' \0\r\n", "..", "__proto__", "é", "😀"];

/** Any well-formed text, and often the characters that mean something to Redis, URLs or JavaScript. */
export const anyText = fc.oneof(
  fc.string({ unit: "binary", minLength: 1, maxLength: 40 }),
  fc.string({ unit: fc.constantFrom(...TROUBLE), minLength: 1, maxLength: 4 }),
);
