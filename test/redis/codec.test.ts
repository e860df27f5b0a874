import { deepStrictEqual } from "node:assert";
import { expect } from "chai";
import fc from "fast-check";
import { decode, encode, toJsonValue, UnstorableError } from "../../src/redis/codec.js";
import { anyText, holds } from "../support/property.js";

/** Words of the codec's own, so that users' values often look like its tags. */
const tagLike = fc.constantFrom("$", "v", "bigint", "date", "object", "extension", '"$":');

const { storable } = fc.letrec((tie) => ({
  storable: fc.oneof(
    { maxDepth: 4 },
    fc.oneof(
      fc.constantFrom(null, undefined, true, -0, "", "\uD800"),
      fc.double({ noNaN: true, noDefaultInfinity: true }),
      fc.bigInt(),
      fc.date({ noInvalidDate: true }),
      fc.uint8Array().map((bytes) => bytes.subarray(1)),
      anyText,
      tagLike,
    ),
    fc.array(tie("storable"), { maxLength: 4 }),
    fc.dictionary(fc.oneof(anyText, tagLike), tie("storable"), { maxKeys: 4, noNullPrototype: true }),
  ),
}));

describe("the codec", () => {
  it("gives back what went in, through the UTF-8 that Redis holds", () => {
    holds(
      fc.property(storable, (value) => deepStrictEqual(decode(String(Buffer.from(encode(value)))), value)),
    );
  });

  it("shows JSON as it came", () => {
    holds(
      fc.property(fc.json(), (json) => {
        const value = JSON.parse(json);
        deepStrictEqual(toJsonValue(decode(encode(value))), value);
      }),
    );
  });

  it("shows what JSON lacks as strings", () => {
    const value = { big: -(10n ** 30n), at: new Date(0), bytes: Uint8Array.of(1, 2), list: [undefined] };
    expect(toJsonValue(value)).to.eql({
      big: `-1${"0".repeat(30)}`,
      at: "1970-01-01T00:00:00.000Z",
      bytes: "AQI=",
      list: [null],
    });
  });

  it("refuses what it cannot give back, and says where that is", () => {
    const lost = [
      new Map(),
      new Set(),
      /a/,
      new Error(),
      new Float64Array(1),
      new Date(Number.NaN),
      () => {},
    ];
    const unstorable = fc.constantFrom<unknown>(...lost, Number.NaN, Number.POSITIVE_INFINITY, Symbol());
    holds(
      fc.property(storable, unstorable, (good, bad) => {
        expect(() => encode({ good, list: [good, bad] }, "state")).to.throw(
          UnstorableError,
          /^state\.list\[1\] is /,
        );
      }),
    );
  });

  it("refuses a cycle and endless depth, but not a value that appears twice", () => {
    const cycle: unknown[] = [];
    cycle.push(cycle);
    expect(() => encode(cycle)).to.throw("circular");
    expect(() => encode(JSON.parse("[".repeat(201) + "]".repeat(201)))).to.throw("more than 200 deep");
    const shared = { a: 1 };
    expect(decode(encode([shared, shared]))).to.eql([shared, shared]);
  });
});
