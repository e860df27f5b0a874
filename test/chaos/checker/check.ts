import { acknowledgements, type History } from "../history.js";
import { checkCalls } from "./calls.js";
import { checkJobs } from "./jobs.js";
import { checkKeys } from "./keys.js";
import { broken, type Findings, type Violation } from "./violation.js";

/** Every way in which a history breaks the guarantees. */
export function check(history: History): Violation[] {
  return [
    ...checkAnswers(history),
    ...checkCalls(history),
    ...checkKeys(history),
    ...checkJobs(history),
    ...history.unfinished.map((key) => broken("all work ends", key)),
    ...history.deaths.map((death) => broken("no process dies unasked", death)),
    ...history.leftovers.map((key) => broken("nothing left over", key)),
  ];
}

function* checkAnswers({ operations }: History): Findings {
  for (const operation of operations) {
    const accepted = acknowledgements(operation);
    for (const exchange of operation.exchanges) {
      const { status, body } = exchange;
      if (status === undefined || status === 503 || accepted.includes(exchange)) continue;
      yield broken("only documented answers", `${operation.id} got ${status} ${JSON.stringify(body)}`);
    }
    const names = new Set(accepted.map(({ body }) => body.callId ?? body.id));
    if (names.size > 1)
      yield broken("a repeat gets the first outcome", `${operation.id} became ${[...names]}`);
  }
}
