import { readFileSync } from "node:fs";
import { expect } from "chai";
import { MUTATIONS, mutate } from "./build.js";
import { describeViolations } from "./checker/violation.js";
import { FAULT_KINDS } from "./faults.js";
import { acknowledgements } from "./history.js";
import { runChaos } from "./run.js";
import { type PlannedFault, planFaults } from "./schedule.js";

/** One of each family, except black holes: a worker takes 15 s to give up on a silent connection. */
const SHORT_PLAN: PlannedFault[] = [
  { kind: "clock-ahead", target: "worker3", afterMs: 200 },
  { kind: "drop-api-replies", target: "api1", afterMs: 200 },
  { kind: "pause-worker", target: "worker1", afterMs: 500 },
  { kind: "kill-chunk-process", target: "worker2", afterMs: 500 },
  { kind: "flush-scripts", target: "redis", afterMs: 500 },
  { kind: "kill-api", target: "api2", afterMs: 500 },
  { kind: "cut-worker", target: "worker2", afterMs: 1500 },
  { kind: "drop-worker-replies", target: "worker1", afterMs: 500 },
  { kind: "kill-worker", target: "worker3", afterMs: 500 },
  { kind: "restart-redis", target: "redis", afterMs: 2000 },
];

describe("the chaos run", () => {
  it("finds no violation in a short run", async function () {
    // It takes half a minute. Each of its waits has a limit of its own, and says what it waited for.
    this.timeout(300_000);
    const { history, violations, folder } = await runChaos({ seed: 1, plan: SHORT_PLAN });
    expect(violations, `${describeViolations(violations)}\nSee ${folder}`).to.be.empty;
    const acknowledged = history.operations.filter((operation) => acknowledgements(operation).length > 0);
    expect(acknowledged.map(({ kind }) => kind)).to.include.members(["call", "send", "job"]);
    const moved = Object.entries(history.ledgers).filter(
      ([id, entries]) => id.startsWith("ledger") && entries.at(-1)?.epoch > 1,
    );
    expect(moved).to.not.be.empty;
  });

  it("plans the same faults for the same seed, and every kind before any twice", () => {
    const plan = (seed) => planFaults(seed, FAULT_KINDS.length, FAULT_KINDS);
    expect(plan(7)).to.deep.equal(plan(7)).and.not.deep.equal(plan(8));
    expect(plan(7).map(({ kind }) => kind)).to.have.members(FAULT_KINDS);
  });

  it("has mutations that still fit the scripts", () => {
    for (const mutation of Object.values(MUTATIONS)) {
      const script = readFileSync(new URL(`../../src/${mutation.file}`, import.meta.url), "utf8");
      expect(mutate(script, mutation)).to.not.equal(script);
    }
  });
});
