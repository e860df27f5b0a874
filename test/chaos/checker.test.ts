import { expect } from "chai";
import type { Json } from "../support/process.js";
import { check } from "./checker/check.js";
import type { Rule } from "./checker/violation.js";
import { soundHistory, timeAt } from "./sound-history.js";

/** A sound history with short ways to its parts. */
function parts(): Json {
  const history = soundHistory();
  const entries = history.ledgers["ledger/a"];
  return {
    history,
    entries,
    writes: history.writes["ledger/a"],
    jobs: history.jobs,
    op: (id) => history.operations.find((operation) => operation.id === id),
    entry: (id) => entries.find((entry) => entry.id === id),
    remove: (id) =>
      entries.splice(
        entries.findIndex((entry) => entry.id === id),
        1,
      ),
    append: (id) => entries.push({ ...entries.at(-1), id }),
  };
}

const again = (operation, body) => operation.exchanges.push({ ...operation.exchanges[0], body });

/** For each rule: what is planted, how, and a part of what the checker must say. */
const PLANTED: Record<Rule, [string, (history: Json) => unknown, string][]> = {
  "nothing acknowledged is lost": [
    ["a call's change", ({ remove }) => remove("late"), "late lacks late"],
    ["a send", ({ remove }) => remove("two/second"), "two lacks two/second"],
    ["a timer", ({ remove }) => remove("three/timer"), "three lacks three/timer"],
    ["an outcome", ({ op }) => Object.assign(op("one"), { outcome: { status: "pending" } }), "pending"],
    ["a job", ({ jobs }) => jobs.pop(), "the job product, which is gone"],
    ["an overwritten commit", ({ writes }) => writes.push(writes.at(-1)), "from 7 entries to 7"],
  ],
  "nothing applied twice": [
    ["a call", ({ append }) => append("one"), "has one again"],
    ["a timer's beat", ({ append }) => [append("beat/1"), append("beat/1")], "has beat/1 again"],
    ["a job", ({ jobs }) => jobs.push({ ...jobs[0], id: "twin" }), "twin is one too many"],
  ],
  "all of a call or none": [
    ["sends without their call", ({ append }) => append("unheard/first"), "lacks only"],
  ],
  "nothing unasked or early": [
    ["the send of a call that threw", ({ append }) => append("no/first"), "no successful call made"],
    ["a call that skipped the mailbox", ({ writes }) => writes.splice(1, 1), "never accepted"],
    ["a delayed send", ({ entry }) => Object.assign(entry("late"), { at: 100 }), "before its delay"],
    ["a delayed job", ({ op }) => Object.assign(op("word").request, { delayMs: 1001 }), "before its delay"],
    [
      "a call that was surely not accepted",
      ({ op }) => Object.assign(op("one").exchanges[0], { status: 503, body: { accepted: "no" } }),
      "surely not accepted",
    ],
  ],
  "per-key order": [
    ["against a client's", ({ op }) => Object.assign(op("one").exchanges[0], { sentAt: 26 }), "sent later"],
    ["against the mailbox's", ({ writes }) => writes.push(...writes.splice(1, 1)), "came later"],
    ["of two sends", ({ entries }) => entries.push(...entries.splice(2, 1)), "the send ahead of it"],
    [
      "of keyed jobs",
      ({ op }) => Object.assign(op("word").exchanges[0], { sentAt: 26, endedAt: 27 }),
      "before product",
    ],
    [
      "keyed jobs that overlap",
      ({ jobs }) => Object.assign(jobs[0], { finishedAt: timeAt(9) }),
      "before word",
    ],
  ],
  "one committer per epoch": [
    ["two processes", ({ entry }) => Object.assign(entry("two/first"), { pid: 7 }), "a second process"],
    ["a former owner", ({ writes }) => Object.assign(writes.at(-1).last, { epoch: 1 }), "1 committed in 2"],
    [
      "an owner that has no successor yet",
      ({ writes }) => writes.splice(-1, 0, { kind: "disowned" }),
      "after 2",
    ],
  ],
  "a reply follows its commit": [
    ["a reply from another run", ({ entry }) => Object.assign(entry("one"), { at: 999 }), "one was told of"],
    ["a state that Redis never logged", ({ writes }) => writes.pop(), "Redis logged 6"],
  ],
  "a repeat gets the first outcome": [
    ["another job", ({ op }) => again(op("word"), { id: "twin" }), "became word,twin"],
    ["another result", ({ op }) => again(op("one"), { callId: "one", result: { position: 3 } }), "one got"],
    ["a failure", ({ op }) => Object.assign(op("one").exchanges[0], { status: 422 }), "and 422"],
  ],
  "every job final and right": [
    ["one that still runs", ({ jobs }) => Object.assign(jobs[0], { status: "running" }), "is running"],
    [
      "one that nobody cancelled",
      ({ jobs }) => Object.assign(jobs[0], { status: "cancelled" }),
      "is cancelled",
    ],
    ["a wrong factorial", ({ jobs }) => Object.assign(jobs[1], { result: "24" }), 'gave "24"'],
    [
      "products out of order",
      ({ jobs }) => Object.assign(jobs[0].result, { text: "word:1;word:0;" }),
      "gave",
    ],
    ["a superseded attempt's product", ({ jobs }) => jobs[0].result.attempts.fill(1), "gave"],
    ["a chunk counted twice", ({ jobs }) => jobs[0].progress.done++, "with the progress"],
  ],
  "only documented answers": [
    ["a 500", ({ op }) => Object.assign(op("unheard").exchanges[0], { status: 500 }), "got 500"],
  ],
  "all work ends": [["a mailbox", ({ history }) => history.unfinished.push("mailbox:a"), "mailbox:a"]],
  "no process dies unasked": [["a worker", ({ history }) => history.deaths.push("worker1"), "worker1"]],
  "nothing left over": [["a page", ({ history }) => history.leftovers.push("page:1"), "page:1"]],
};

describe("the chaos checker", () => {
  it("passes a sound history", () => {
    expect(check(soundHistory())).to.deep.equal([]);
  });

  it("lets a request that got no answer take effect, once", () => {
    const { history, op } = parts();
    for (const id of ["two", "word"]) op(id).exchanges = [{ sentAt: 1, endedAt: 2 }];
    expect(check(history)).to.deep.equal([]);
  });

  for (const [rule, cases] of Object.entries(PLANTED)) {
    for (const [name, plant, words] of cases) {
      it(`enforces "${rule}": ${name}`, () => {
        const planted = parts();
        plant(planted);
        const found = check(planted.history).filter((violation) => violation.rule === rule);
        expect(found.map(({ detail }) => detail).join("\n")).to.include(words);
      });
    }
  }
});
