import { z } from "zod";

/** 100,000,000! has 757 million digits, and takes gigabytes in Redis and in every chunk process. */
const HIGHEST_MAX_N = 100_000_000;
const MAX_N_RULE = `a whole number from 0 to ${HIGHEST_MAX_N}`;

const schema = z.object({
  TUTTI_FACTORIAL_MAX_N: z.coerce
    .number(MAX_N_RULE)
    .int(MAX_N_RULE)
    .min(0, MAX_N_RULE)
    .max(HIGHEST_MAX_N, MAX_N_RULE)
    .default(20_000_000),
  TUTTI_FACTORIAL_BACKEND: z.enum(["auto", "gmp", "bigint"], "auto, gmp or bigint").default("auto"),
});

export interface FactorialSettings {
  maxN: number;
  backend: "auto" | "gmp" | "bigint";
}

/** A variable that is empty counts as not set. */
export function readSettings(env: NodeJS.ProcessEnv): FactorialSettings {
  const given = Object.keys(schema.shape).map((name) => [name, env[name]?.trim() || undefined]);
  const { data, error } = schema.safeParse(Object.fromEntries(given));
  if (data) return { maxN: data.TUTTI_FACTORIAL_MAX_N, backend: data.TUTTI_FACTORIAL_BACKEND };
  const { path, message } = error.issues[0] as z.core.$ZodIssue;
  const name = String(path[0]);
  throw new Error(`${name} is ${JSON.stringify(env[name])}, but must be ${message}.`);
}
