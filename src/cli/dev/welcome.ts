import { get } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";

/** Prints the address and two requests to try, once the API at `listening` is ready for them. */
export async function welcome(listening: string, privateRedis: string | undefined): Promise<void> {
  const url = listening.replace(/\/\/(0\.0\.0\.0|\[::\]):/, "//127.0.0.1:");
  while (!(await isReady(url))) await sleep(50);
  const json = "-H 'content-type: application/json'";
  const auth = process.env.TUTTI_TOKEN ? ' -H "authorization: Bearer $TUTTI_TOKEN"' : "";
  const lines = [
    `Tutti is ready at ${url}`,
    ...(privateRedis ? [`Its private Redis is at ${privateRedis}`] : []),
    "",
    "Compute a factorial, and count on a singleton:",
    `  curl '${url}/v1/jobs?waitMs=10000'${auth} ${json} -d '{"type":"factorial","input":{"n":100}}'`,
    `  curl -X POST '${url}/v1/singletons/counter/visits/call/add'${auth}`,
  ];
  process.stdout.write(`\n${lines.join("\n")}\n\n`);
}

/** Not with `fetch`, which refuses ports such as 6000 and 10080. */
function isReady(url: string): Promise<boolean> {
  return new Promise((resolve) => {
    const request = get(`${url}/readyz`, { agent: false }, (answer) =>
      resolve(answer.resume().statusCode === 200),
    );
    request.on("error", () => resolve(false));
  });
}
