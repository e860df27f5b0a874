import { defineJob } from "tutti-jobs";

export const noOp = defineJob({
  name: "no-op",
  split: (count) => Array.from({ length: count }, (_, index) => index),
  run: (index) => index,
  reduce: (indexes) => indexes.reduce((sum, index) => sum + index, 0),
});
