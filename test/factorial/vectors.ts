import { createHash } from "node:crypto";

/** The length and hash of the digits of `n!`, as GMP's `mpz_fac_ui` and `mpz_get_str` give them. */
export interface Vector {
  n: number;
  digits: number;
  sha256: string;
}

export const VECTORS: Vector[] = [
  { n: 0, digits: 1, sha256: "6b86b273ff34fce19d6b804eff5a3f5747ada4eaa22f1d49c01e52ddb7875b4b" },
  { n: 1, digits: 1, sha256: "6b86b273ff34fce19d6b804eff5a3f5747ada4eaa22f1d49c01e52ddb7875b4b" },
  { n: 20, digits: 19, sha256: "0f90a83d6efa0e58870635bedb7ca3eff1bdde520d4a98f83c8fec4c6b864611" },
  { n: 48, digits: 62, sha256: "d796b7eeca2d39ecd7a5fe7af2d83191400c52d71a47d150ff487970ce6366e9" },
  { n: 50, digits: 65, sha256: "3273167a12523e57e9a5e8be4824faaed239b25912002426f792a756f4f36ae1" },
  { n: 1_000, digits: 2_568, sha256: "cc336cf135d690c1105664b3b859db66b940db51cd66cf891fee120584cf7873" },
  { n: 100_000, digits: 456_574, sha256: "820239691ef9b4887957093bb745a1ac33d3184b272db3e9a0d0a37062a13399" },
  {
    n: 400_000,
    digits: 2_067_110,
    sha256: "d3ec47131ddf2ecba9ec1107173c1b169200649f94299f53374377474a48ee10",
  },
  {
    n: 1_000_000,
    digits: 5_565_709,
    sha256: "32d5a0e34b2278db851ac1afead8c05f33ad91c3efce871f5dd66805743e0914",
  },
];

/** Too slow for a test. The benchmark checks it on every run. */
export const TEN_MILLION: Vector = {
  n: 10_000_000,
  digits: 65_657_060,
  sha256: "826efc38f85607268e500a06dc9802b5ab9a898e3da27c1afa88b4c855265013",
};

export function vectorOf(n: number): Vector {
  return VECTORS.find((vector) => vector.n === n) as Vector;
}

export function sha256(digits: string | Uint8Array): string {
  return createHash("sha256").update(digits).digest("hex");
}
