import { z } from "zod";
import { Refusal } from "../refusal.js";
import { didYouMean, quote } from "../wording.js";

const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

/** `"1000"` and `"1e6"` can mean one number only. `"1,000"`, `""` and `"0x10"` stay text, and are refused. */
export function numberFrom(value: unknown): unknown {
  return typeof value === "string" && JSON_NUMBER.test(value.trim()) ? Number(value) : value;
}

/** A whole number, in a body or a query. */
export function integer(min: number, max: number): z.ZodType<number> {
  return z.preprocess(numberFrom, z.int().min(min).max(max));
}

/** Ten years: beyond any real delay, and far from where Redis's scores lose milliseconds. */
export const durationMs = integer(0, 10 * 365 * 86_400_000);

/** Longer waits outlast most proxies. A client that needs more asks again. */
export const waitMs = integer(0, 600_000);

export const pageQuery = { limit: integer(1, 1000).default(100), cursor: z.string().max(1000).optional() };

export function listOf(item: z.ZodType): z.ZodObject {
  return z.object({ items: z.array(item), nextCursor: z.string().nullable() });
}

/** Checks the fields that the REST contract itself defines. */
export function parseFields<Value>(schema: z.ZodType<Value>, value: unknown, place: "query" | "body"): Value {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  // A misspelt field explains a missing one, so it comes first.
  const issues = result.error.issues.toSorted(
    (a, b) => Number(b.code === "unrecognized_keys") - Number(a.code === "unrecognized_keys"),
  );
  const complaints = issues.slice(0, 3).map((issue) => complain(issue, schema, value, place));
  throw new Refusal("invalid", `invalid_${place}`, complaints.join(" "));
}

function complain(issue: z.core.$ZodIssue, schema: z.ZodType, root: unknown, place: string): string {
  const path = issue.path.map(String);
  if (issue.code === "unrecognized_keys") {
    const name = issue.keys[0] as string;
    const known = fieldsAt(schema, path);
    const hint = didYouMean(name, known) || (known.length > 0 ? ` Known: ${known.join(", ")}.` : "");
    return `Unknown field ${quote([...path, name].join("."))} in the ${place}.${hint}`;
  }
  const value = path.reduce((parent, step) => (parent as Record<string, unknown> | undefined)?.[step], root);
  const subject = path.length > 0 ? `The field "${path.join(".")}" in the ${place}` : `The ${place}`;
  if (value === undefined && issue.code !== "custom") return `${subject} is missing.`;
  return `${subject} is ${quote(value)}. ${issue.message.replace(/\.$/, "")}.`;
}

function fieldsAt(schema: z.ZodType, path: string[]): string[] {
  type Described = { properties?: Record<string, Described> } | undefined;
  const root = z.toJSONSchema(schema, { io: "input", unrepresentable: "any" }) as Described;
  return Object.keys(path.reduce((parent, step) => parent?.properties?.[step], root)?.properties ?? {});
}
