// The types in the saved data sets. A data set is saved with SAVING set, and opened without.
import { defineJob, defineSingleton, PermanentError } from "tutti-jobs";

const saving = process.env.SAVING !== undefined;

export const squares = defineJob({
  name: "squares",
  split: ({ numbers, trouble }) => numbers.map((number) => ({ number, trouble })),
  async run({ number, trouble }) {
    if (saving && number === 3 && trouble === "fails") throw new PermanentError("three is too many");
    if (saving && number === 3 && trouble === "hangs") await new Promise(() => {});
    // Long enough to be stored as a page.
    return { square: BigInt(number) ** 2n, saved: saving, padding: "x".repeat(5000) };
  },
  reduce: (products) => products.map(({ square, saved }) => `${square}${saved ? " saved" : ""}`),
});

export const poem = defineJob({ name: "poem", run: (lines) => "Tutti!\n".repeat(lines) });

export const diary = defineSingleton({
  name: "diary",
  initialState: () => ({
    lines: [],
    big: 2n ** 70n,
    since: new Date(0),
    bytes: Uint8Array.of(0, 255),
    $: "sign",
  }),
  methods: {
    note: (ctx, line) => ctx.state.lines.push(line),
    read: ({ state }) => ({
      ...state,
      kinds: [state.big, state.since, state.bytes].map((value) => value.constructor.name),
    }),
    setTimer: (ctx, { name, ...options }) => ctx.setTimer(name, options),
  },
});
