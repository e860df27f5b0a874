/** Eight bins to a doubling: a bin's middle is within 4.5% of every time in it. */
const BINS_PER_DOUBLING = 8;
const SHORTEST_MS = 0.01;

export function binOf(ms: number): number {
  return Math.round(Math.log2(Math.max(ms, SHORTEST_MS)) * BINS_PER_DOUBLING);
}

/** The time that `share` of the counted times do not exceed, or null if none was counted. */
export function percentile(bins: readonly [bin: number, count: number][], share: number): number | null {
  let wanted = share * bins.reduce((sum, [, count]) => sum + count, 0);
  for (const [bin, count] of bins.toSorted(([a], [b]) => a - b)) {
    wanted -= count;
    if (wanted <= 0) return Number((2 ** (bin / BINS_PER_DOUBLING)).toPrecision(3));
  }
  return null;
}
