import type { StandardJSONSchemaV1, StandardSchemaV1 } from "@standard-schema/spec";
import { Refusal } from "../refusal.js";

/** A Standard Schema (zod, Valibot, ArkType and others) that yields `Output` from `Input`. */
export type Schema<Output = unknown, Input = unknown> = StandardSchemaV1<Input, Output>;

export type JsonSchema = Record<string, unknown>;

/** Runs a definition's own schema. `subject` names the value in the refusal, as in `input.n: too small`. */
export async function parseWith<Output>(
  schema: Schema<Output> | undefined,
  value: unknown,
  subject: "input" | "args",
): Promise<Output> {
  if (!schema) return value as Output;
  const result = await schema["~standard"].validate(value);
  if (!result.issues) return result.value;
  // Nothing given is as good as no fields given.
  if (value === undefined) return parseWith(schema, {}, subject);
  const complaints = result.issues.slice(0, 5).map(({ path = [], message }) => {
    const steps = path.map((step) => String(typeof step === "object" ? step.key : step));
    return `${[subject, ...steps].join(".")}: ${message}`;
  });
  throw new Refusal("invalid", `invalid_${subject}`, complaints.join("; "));
}

/** What API nodes can check without the user's code. Undefined if the schema library cannot say. */
export function toJsonSchema(schema: Schema | undefined): JsonSchema | undefined {
  const converter = (schema as Partial<StandardJSONSchemaV1> | undefined)?.["~standard"]?.jsonSchema;
  try {
    return converter?.input({ target: "draft-2020-12", libraryOptions: { unrepresentable: "any" } });
  } catch {
    // The worker still applies the schema itself; only the early refusal is lost.
    return undefined;
  }
}
