// `npm run chaos`. docs/chaos.md has the method.
import { Command, InvalidArgumentError, Option } from "commander";
import { MUTATIONS } from "./build.js";
import { describeViolations } from "./checker/violation.js";
import { FAULT_KINDS, type FaultKind } from "./faults.js";
import { acknowledgements, type History } from "./history.js";
import { runChaos } from "./run.js";
import { type PlannedFault, planFaults } from "./schedule.js";

const MUTANT_FAULTS = 8;

function wholeNumber(text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Use a whole number.");
}

const options = new Command("npm run chaos --")
  .description("Run clients against a cluster while faults strike, and check the guarantees.")
  .option("--seed <number...>", "the seeds to run (default: 1 to 5)", (text, seeds: number[] = []) => [
    ...seeds,
    wholeNumber(text),
  ])
  .option("--faults <count>", "faults for each seed", wholeNumber, 2 * FAULT_KINDS.length)
  .addOption(new Option("--only <kind...>", "deal only these kinds of fault").choices(FAULT_KINDS))
  .addOption(
    new Option("--mutants [name...]", "take safeguards out, and expect the checker to notice")
      .choices(Object.keys(MUTATIONS))
      .conflicts(["faults", "only"]),
  )
  .parse()
  .opts<{ seed?: number[]; faults: number; only?: FaultKind[]; mutants?: true | string[] }>();

const struck = new Map<FaultKind, number>();

function onStrike({ kind, target }: PlannedFault): void {
  struck.set(kind, (struck.get(kind) ?? 0) + 1);
  console.error(`  ${(performance.now() / 1000).toFixed(1).padStart(6)} s  ${kind} ${target}`);
}

function summarize({ operations, jobs, writes }: History): string {
  const acknowledged = operations.filter((operation) => acknowledgements(operation).length > 0);
  const count = (kind: string) =>
    Object.values(writes)
      .flat()
      .filter((write) => write.kind === kind).length;
  const requests = `${acknowledged.length} of ${operations.length} operations acknowledged`;
  return `${requests}, ${jobs.length} jobs, ${count("committed")} commits in ${count("claimed")} epochs`;
}

async function runSeed(seed: number): Promise<boolean> {
  const plan = planFaults(seed, options.faults, options.only ?? FAULT_KINDS);
  const { history, violations, folder } = await runChaos({ seed, plan, onStrike });
  console.log(`Seed ${seed}: ${plan.length} faults, ${summarize(history)}, ${violations.length} violations`);
  if (folder) console.log(`${describeViolations(violations)}\nThe history and the logs are in ${folder}`);
  return violations.length === 0;
}

async function runMutant(name: string, seed: number): Promise<boolean> {
  const mutation = MUTATIONS[name];
  const plan = planFaults(seed, MUTANT_FAULTS, mutation.faults);
  const { violations } = await runChaos({ seed, plan, mutation, onStrike });
  const caught = violations.some(({ rule }) => rule === mutation.breaks);
  console.log(`${name}, seed ${seed}: ${caught ? "caught" : "NOT CAUGHT"} by "${mutation.breaks}"`);
  console.log(describeViolations(violations, 2));
  return caught;
}

const passed: boolean[] = [];
if (options.mutants) {
  for (const name of options.mutants === true ? Object.keys(MUTATIONS) : options.mutants)
    for (const seed of options.seed ?? [1]) passed.push(await runMutant(name, seed));
} else {
  for (const seed of options.seed ?? [1, 2, 3, 4, 5]) passed.push(await runSeed(seed));
}
console.log(
  [...struck]
    .sort()
    .map(([kind, count]) => `${count} ${kind}`)
    .join(", "),
);
console.log(`${passed.filter(Boolean).length} of ${passed.length} runs passed`);
process.exitCode = passed.every(Boolean) ? 0 : 1;
