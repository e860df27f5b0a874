import type { Range } from "./range.js";

/** The primes in a range of whole numbers. The cost follows the range's length, not its place. */
export function primesIn({ from, to }: Range): Uint32Array {
  if (to <= Math.max(from, 2)) return new Uint32Array();
  // The sieve holds the odd numbers from `first` on.
  const first = Math.max(from, 3) | 1;
  const composite = new Uint8Array(Math.max(0, Math.ceil((to - first) / 2)));
  for (const prime of primesIn({ from: 3, to: Math.ceil(Math.sqrt(to)) })) {
    const multiple = prime * Math.max(prime, Math.ceil(first / prime) | 1);
    for (let i = (multiple - first) >> 1; i < composite.length; i += prime) composite[i] = 1;
  }
  // Off the heap, where millions of them would keep the collector busy. Pages that stay untouched cost nothing.
  const primes = new Uint32Array(composite.length + 1);
  let count = 0;
  if (from <= 2) primes[count++] = 2;
  for (let i = 0; i < composite.length; i++) if (composite[i] === 0) primes[count++] = first + 2 * i;
  return primes.subarray(0, count);
}

/** How often `prime` divides `n!`, by Legendre's formula. */
function multiplicity(n: number, prime: number): number {
  let count = 0;
  for (let rest = n; rest >= prime; count += rest) rest = Math.floor(rest / prime);
  return count;
}

export function trailingZeros(n: number): number {
  return multiplicity(n, 5);
}

/** The exponent of `prime` in `n!` without its trailing zeros. */
export function exponentOf(n: number, prime: number): number {
  return multiplicity(n, prime) - (prime === 2 || prime === 5 ? trailingZeros(n) : 0);
}
