import { createRequire } from "node:module";

interface Packages {
  bullmq: typeof import("bullmq");
  ioredis: typeof import("ioredis");
  pino: typeof import("pino");
  "pino-pretty": typeof import("pino-pretty");
}

/**
 * Loads a large CommonJS package for a node's processes. `import` would first scan its files for
 * the names that they export, and a node would take a quarter longer to start.
 */
export const requirePackage: <Name extends keyof Packages>(name: Name) => Packages[Name] = createRequire(
  import.meta.url,
);
