import { pbkdf2Sync } from "node:crypto";
import { defineJob } from "tutti-jobs";

export const noOp = defineJob({
  name: "no-op",
  split: (count) => Array.from({ length: count }, (_, index) => index),
  run: (index) => index,
  reduce: (indexes) => indexes.reduce((sum, index) => sum + index, 0),
});

/** Spends minutes in one native call. */
export const stuck = defineJob({
  name: "stuck",
  run(_input, ctx) {
    ctx.progress(0.5);
    return pbkdf2Sync("", "", 2 ** 30, 64, "sha512");
  },
});
