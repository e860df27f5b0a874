/** What passes between the rounds. A factor is a number whose limbs lie in Redis. */
import type { StoredBytes } from "../../src/index.js";
import type { Grid } from "./grid.js";
import type { Range } from "./range.js";

/** One of the multiplications that a round shares among its chunks. */
export interface Shared {
  id: number;
  grid: Grid;
  /** Its part of the cores, by its size. */
  cores: number;
  /** Whether its product is the result, to be written as digits instead of limbs. */
  last: boolean;
}

export type Task =
  /** Everything in one chunk. Gives digits. */
  | { kind: "whole" }
  /** Gives a factor. */
  | { kind: "share"; share: Range }
  /** Gives a factor. */
  | { kind: "merge"; factors: StoredBytes[] }
  | { kind: "band"; of: Shared; rows: Range; factors: [StoredBytes, StoredBytes] }
  | { kind: "strip"; of: Shared; columns: Range; bands: StoredBytes[] }
  /** Gives a strip of one run. The first factor is only the stretch that reaches the window. */
  | { kind: "window"; of: Shared; window: Range; factors: [StoredBytes, StoredBytes] };

export type Part = Task & { n: number };

export type Digits = string | StoredBytes;

export type Product =
  | { kind: "digits"; digits: Digits }
  /** `limbs` is null for a share without primes. */
  | { kind: "factor"; limbs: StoredBytes | null }
  | Band
  | Strip;

export interface Band {
  kind: "band";
  of: Shared;
  cells: StoredBytes;
}

export interface Strip {
  kind: "strip";
  of: Shared;
  /** One run for each row that reaches the strip, end to end. */
  runs: StoredBytes;
  /** Where each run ends in `runs`. */
  ends: number[];
}
