// The image's health check. An API has its probes on PORT and a worker on TUTTI_HEALTH_PORT, and the image
// may be running either: it is healthy if something listens, and all that listens is ready.
import { get } from "node:http";

function statusAt(port) {
  return new Promise((resolve) => {
    get({ host: "127.0.0.1", port, path: "/readyz", agent: false }, (answer) =>
      resolve(answer.resume().statusCode),
    ).on("error", () => resolve(undefined));
  });
}

const ports = [process.env.PORT, process.env.TUTTI_HEALTH_PORT].filter(Boolean);
const statuses = (await Promise.all(ports.map(statusAt))).filter(Boolean);
console.log(
  statuses.length > 0 ? `/readyz: ${statuses.join(", ")}` : `Nothing listens on ${ports.join(" or ")}`,
);
process.exitCode = statuses.length > 0 && statuses.every((status) => status === 200) ? 0 : 1;
