/**
 * One multiplication, shared among chunks in two rounds. The product's coefficients are laid out row by row in a
 * grid, where each row is a subtree of the transform. First a chunk takes a band of rows and does all the work
 * that lies within them. Then a chunk takes a strip of columns, and does the top of the tree and the carries.
 * The chunks of a round need nothing from each other.
 */
import { type Decimal, GUARDS, type Limbs } from "./decimal.js";
import type { Int } from "./integers.js";
import type { Range } from "./range.js";
import { evaluateProduct, interpolate, treeSize, twistAt, unscale } from "./transform.js";

export interface Grid {
  /** The number of coefficients. The last row may reach past it. */
  length: number;
  rows: number;
  columns: number;
}

/** More rows make bands more even, and cut the result into more pieces. */
const MAX_ROWS = 64;
const MIN_COLUMNS = 8;

export function gridFor(aLimbs: number, bLimbs: number): Grid {
  const length = aLimbs + bLimbs - 1;
  const columns = Math.max(MIN_COLUMNS, treeSize(length) / MAX_ROWS);
  return { length, rows: Math.ceil(length / columns), columns };
}

/** A band of the product of `a` and `b`, column by column, so that every strip is one stretch of it. */
export function multiplyBand({ ring }: Decimal, a: Limbs, b: Limbs, grid: Grid, band: Range): Int[] {
  const { columns } = grid;
  const leaves = { from: band.from * columns, to: band.to * columns };
  const values = evaluateProduct(ring, a, b, treeSize(grid.rows) * columns, leaves);
  const height = band.to - band.from;
  const byColumn = new Array<Int>(values.length);
  for (let row = 0; row < height; row++) {
    const cells = values.slice(row * columns, (row + 1) * columns);
    interpolate(ring, cells, columns, twistAt(ring, band.from + row));
    for (const [column, cell] of cells.entries()) {
      ring.normalize(cell);
      byColumn[column * height + row] = cell;
    }
  }
  return byColumn;
}

/**
 * The product's limbs within a strip, as one run for each row that reaches it. `bands` hold the guard columns and
 * the strip's own, column by column.
 */
export function carryStrip(decimal: Decimal, bands: Int[][], grid: Grid, strip: Range): Limbs[] {
  const { ring, z } = decimal;
  const width = GUARDS + strip.to - strip.from;
  const columns = Array.from({ length: width }, (_, index) => {
    const cells = bands.flatMap((band) => {
      const height = band.length / width;
      return band.slice(index * height, (index + 1) * height);
    });
    interpolate(ring, cells, treeSize(grid.rows));
    for (const cell of cells) unscale(ring, cell, treeSize(grid.rows) * grid.columns);
    // What comes before column 0 is the end of the row before.
    return strip.from + index < GUARDS ? [z.create(0), ...cells] : cells;
  });

  const runs: Limbs[] = [];
  for (let row = 0; row * grid.columns + strip.from < grid.length; row++) {
    const remaining = grid.length - row * grid.columns - strip.from;
    const cells = columns.slice(0, GUARDS + remaining).map((column) => column[row] as Int);
    runs.push(decimal.carryRun(cells, endsProduct(grid, strip, row)));
  }
  return runs;
}

/** Whether the run that `strip` has in `row` ends the product. */
export function endsProduct(grid: Grid, strip: Range, row: number): boolean {
  return row * grid.columns + strip.to >= grid.length;
}
