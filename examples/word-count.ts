// The most frequent words of a text. Each chunk counts a share of its lines, and the reducer adds the counts up.
import { defineJob } from "tutti-jobs";
import { z } from "zod";

const WORD = /[\p{L}\p{N}][\p{L}\p{M}\p{N}]*(?:['’]\p{L}+)*/gu;

/** Counts travel as pairs, since a Map cannot be stored. */
type Counts = [word: string, count: number][];

function tally(counts: Counts): Counts {
  const totals = new Map<string, number>();
  for (const [word, count] of counts) totals.set(word, (totals.get(word) ?? 0) + count);
  return [...totals];
}

export const wordCount = defineJob({
  name: "word-count",
  input: z.object({ text: z.string(), top: z.int().min(1).default(10) }),
  split({ text }, { chunks }) {
    const lines = text.split("\n");
    const size = Math.ceil(lines.length / chunks);
    return Array.from({ length: Math.ceil(lines.length / size) }, (_, index) =>
      lines.slice(index * size, (index + 1) * size).join("\n"),
    );
  },
  run: (share) => tally((share.toLowerCase().match(WORD) ?? []).map((word) => [word, 1])),
  reduce: (shares, { top }) =>
    tally(shares.flat())
      .sort(([a, aCount], [b, bCount]) => bCount - aCount || (a < b ? -1 : 1))
      .slice(0, top)
      .map(([word, count]) => ({ word, count })),
});
