// npm run bench [suite…]
import { availableParallelism, cpus, loadavg } from "node:os";
import { unknownName } from "../src/wording.js";
import { factorialSuite } from "./factorial/suite.js";
import { jobsSuite } from "./jobs/suite.js";
import { callsSuite } from "./singletons/calls.js";
import { handoffSuite } from "./singletons/handoff.js";
import { scaleSuite } from "./singletons/scale.js";

const suites = new Map<string, () => Promise<void>>([
  ["factorial", factorialSuite],
  ["jobs", jobsSuite],
  ["calls", callsSuite],
  ["scale", scaleSuite],
  ["handoff", handoffSuite],
]);

const known = [...suites.keys()];
const wanted = process.argv.length > 2 ? process.argv.slice(2) : known;
const unknown = wanted.find((name) => !suites.has(name));
if (unknown !== undefined) {
  console.error(unknownName("suite", unknown, known));
  process.exit(2);
}

const machine = `${availableParallelism()} cores of ${cpus()[0]?.model}`;
console.log(`${machine}, Node ${process.version}, load ${loadavg()[0]?.toFixed(1)} at the start.`);
console.log("Figures are medians, with the lowest and highest in brackets.");
for (const name of wanted) await suites.get(name)?.();
