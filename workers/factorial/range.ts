/** From `from` up to, but without, `to`. */
export interface Range {
  from: number;
  to: number;
}

/** Cuts `[0, length)` into at most `count` ranges, none empty, whose lengths differ by at most one. */
export function evenRanges(length: number, count: number): Range[] {
  const pieces = Math.min(length, count);
  const edge = (index: number) => Math.ceil((index * length) / pieces);
  return Array.from({ length: pieces }, (_, index) => ({ from: edge(index), to: edge(index + 1) }));
}
