import { z } from "zod";
import type { Link } from "../cluster/link.js";
import { Problem } from "../problem.js";
import { decode, encode, toJsonValue } from "../redis/codec.js";
import { fingerprint } from "../redis/fingerprint.js";
import { type Address, callIdFor, idOf } from "../singletons/address.js";
import type { Outcome, Send } from "../singletons/call.js";
import type { Mailboxes } from "../singletons/mail/mailboxes.js";
import { requireMethod } from "../singletons/mail/methods.js";
import { durationMs, waitMs } from "./fields.js";
import { checkPublished } from "./published-schema.js";
import { type Reply, type Route, route } from "./route.js";

export const DEFAULT_WAIT_MS = 30_000;

export const callSchema = z.object({
  callId: z.string(),
  status: z.enum(["pending", "completed", "failed"]),
  result: z.unknown().optional(),
  error: z.object({ code: z.string(), message: z.string() }).optional(),
  node: z.string().optional(),
  epoch: z.int().optional(),
});

export type CallView = z.infer<typeof callSchema>;

export function viewCall(callId: string, outcome: Outcome | undefined): CallView {
  if (!outcome) return { callId, status: "pending" };
  if (outcome.status === "failed") return { callId, ...outcome };
  const { status, result, node, epoch } = outcome;
  return { callId, status, result: toJsonValue(decode(result)), node, epoch };
}

export interface CallRequest extends Address {
  method: string;
  body: unknown;
  delayMs?: number;
  idempotencyKey?: string;
}

/** Checks a request against the published type, and turns it into what a mailbox takes. */
export async function prepareCall(
  link: Link,
  request: CallRequest,
): Promise<{ send: Send; fingerprint?: string }> {
  const { type, method, body, delayMs, idempotencyKey } = request;
  const args = await requireMethod(link.catalog, type, method, (described) =>
    checkPublished(described.args, body, "args"),
  );
  const id = idOf(request);
  return {
    send: { id, callId: callIdFor(id, idempotencyKey), method, args: encode(args, "args"), delayMs },
    fingerprint: idempotencyKey && fingerprint({ method, args, delayMs: delayMs ?? 0 }),
  };
}

function pending(callId: string): Reply {
  return { status: 202, body: viewCall(callId, undefined), location: `/v1/calls/${callId}` };
}

export function callRoutes(link: Link, mailboxes: Mailboxes): Route[] {
  return [
    route({
      method: "post",
      path: "/v1/singletons/:type/:key/call/:method",
      summary: "Call a singleton's method and wait for its result",
      query: z.strictObject({ waitMs: waitMs.default(DEFAULT_WAIT_MS) }),
      body: z.unknown(),
      idempotent: true,
      responses: { 200: callSchema, 202: callSchema },
      async handle({ params, query, body, idempotencyKey, hangUp }) {
        const { type, key, method } = params;
        const { send, fingerprint } = await prepareCall(link, { type, key, method, body, idempotencyKey });
        const { callId } = send;
        const outcome = await mailboxes.submit(send, { fingerprint, waitMs: query.waitMs, signal: hangUp() });
        if (!outcome) return pending(callId);
        if (outcome.status === "completed") return { body: viewCall(callId, outcome) };
        const { error, node, epoch } = outcome;
        throw new Problem(FAILURE_STATUS.get(error.code) ?? 422, error.code, error.message, {
          callId,
          node,
          epoch,
        });
      },
    }),
    route({
      method: "post",
      path: "/v1/singletons/:type/:key/send/:method",
      summary: "Store a call to a singleton's method, without waiting for it",
      query: z.strictObject({ delayMs: durationMs.optional() }),
      body: z.unknown(),
      idempotent: true,
      responses: { 202: callSchema },
      async handle({ params, query, body, idempotencyKey }) {
        const { send, fingerprint } = await prepareCall(link, { ...params, ...query, body, idempotencyKey });
        await mailboxes.submit(send, { fingerprint });
        return pending(send.callId);
      },
    }),
    route({
      method: "get",
      path: "/v1/calls/:callId",
      summary: "Get a call's outcome",
      query: z.strictObject({ waitMs: waitMs.default(0) }),
      responses: { 200: callSchema },
      async handle({ params: { callId }, query, hangUp }) {
        return { body: viewCall(callId, await mailboxes.outcomeOf(callId, query.waitMs, hangUp())) };
      },
    }),
  ];
}

/** Failures that are not the handler's doing. */
const FAILURE_STATUS = new Map([
  ["invalid_args", 400],
  ["singleton_failed", 409],
  ["purged", 409],
]);
