import { setMaxListeners } from "node:events";
import { z } from "zod";
import { concurrently } from "../cluster/concurrently.js";
import type { Link } from "../cluster/link.js";
import { Refusal } from "../refusal.js";
import { addressOf, idOf } from "../singletons/address.js";
import type { Control } from "../singletons/control.js";
import type { Directory } from "../singletons/directory.js";
import type { Mailboxes } from "../singletons/mail/mailboxes.js";
import { quote } from "../wording.js";
import { callSchema, DEFAULT_WAIT_MS, prepareCall, viewCall } from "./calls.js";
import { durationMs, listOf, pageQuery, waitMs } from "./fields.js";
import { type Route, route } from "./route.js";
import { listSingletons, singletonListSchema, singletonSchema } from "./singletons.js";

/** One request stores a call for each member, and its answer lists them all. */
const MAX_FAN_OUT = 10_000;
const CONCURRENCY = 64;

/** A member that refused the call has an error and no `callId`. */
const memberCallSchema = callSchema.partial({ callId: true }).extend({ type: z.string(), key: z.string() });
type MemberCall = z.infer<typeof memberCallSchema>;

interface GroupCall {
  name: string;
  method: string;
  body: unknown;
  delayMs?: number;
  idempotencyKey?: string;
}

export function groupRoutes(
  link: Link,
  mailboxes: Mailboxes,
  control: Control,
  directory: Directory,
): Route[] {
  async function membersOf(group: string): Promise<string[]> {
    const { ids, total } = await directory.find({ group }, MAX_FAN_OUT);
    if (total <= MAX_FAN_OUT) return ids;
    const message = `The group ${quote(group)} has ${total} members, and one request reaches ${MAX_FAN_OUT} at most.`;
    throw new Refusal("too_large", "group_too_large", message);
  }

  /** A repeat of the request reaches the members of its first copy, and each of them once. */
  async function sendToAll({ name, idempotencyKey, ...call }: GroupCall): Promise<MemberCall[]> {
    const ids = await control.decideOnce(["group", name], idempotencyKey, call, () => membersOf(name));
    const memberKey = idempotencyKey && JSON.stringify(["group", name, idempotencyKey]);
    return concurrently(ids, CONCURRENCY, async (id) => {
      const address = addressOf(id);
      try {
        const { send, fingerprint } = await prepareCall(link, {
          ...address,
          ...call,
          idempotencyKey: memberKey,
        });
        await mailboxes.submit(send, { fingerprint });
        return { ...address, ...viewCall(send.callId, undefined) };
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        return { ...address, status: "failed", error: { code: error.code, message: error.message } };
      }
    });
  }

  async function gather(call: MemberCall, waitMs: number, signal: AbortSignal): Promise<MemberCall> {
    if (call.callId === undefined) return call;
    // The call is stored, so trouble in reading its outcome leaves it pending.
    const outcome = await mailboxes.outcomeOf(call.callId, waitMs, signal).catch(() => undefined);
    return { ...call, ...viewCall(call.callId, outcome) };
  }

  return [
    route({
      method: "get",
      path: "/v1/groups/:name",
      summary: "List a group's members",
      query: z.strictObject(pageQuery),
      responses: { 200: singletonListSchema },
      handle: ({ params, query }) => listSingletons(directory, { group: params.name }, query),
    }),
    route({
      method: "put",
      path: "/v1/groups/:name/members/:type/:key",
      summary: "Put a singleton into a group",
      responses: { 200: singletonSchema, 201: singletonSchema },
      async handle({ params }) {
        const id = await link.catalog.require("singleton", params.type, () => idOf(params));
        const joined = await control.setMembership(id, params.name, true);
        return { status: joined ? 201 : 200, body: await directory.get(id) };
      },
    }),
    route({
      method: "delete",
      path: "/v1/groups/:name/members/:type/:key",
      summary: "Take a singleton out of a group",
      responses: { 204: null },
      async handle({ params }) {
        if (await control.setMembership(idOf(params), params.name, false)) return { status: 204 };
        throw new Refusal(
          "not_found",
          "not_a_member",
          `${quote(idOf(params))} is not in the group ${quote(params.name)}.`,
        );
      },
    }),
    route({
      method: "post",
      path: "/v1/groups/:name/send/:method",
      summary: "Send a call to every member of a group",
      query: z.strictObject({ delayMs: durationMs.optional() }),
      body: z.unknown(),
      idempotent: true,
      responses: { 202: listOf(memberCallSchema) },
      async handle({ params, query, body, idempotencyKey }) {
        const items = await sendToAll({ ...params, ...query, body, idempotencyKey });
        return { status: 202, body: { items, nextCursor: null } };
      },
    }),
    route({
      method: "post",
      path: "/v1/groups/:name/call/:method",
      summary: "Call every member of a group, and gather their outcomes",
      query: z.strictObject({ waitMs: waitMs.default(DEFAULT_WAIT_MS) }),
      body: z.unknown(),
      idempotent: true,
      responses: { 200: listOf(memberCallSchema), 202: listOf(memberCallSchema) },
      async handle({ params, query, body, idempotencyKey, hangUp }) {
        const sent = await sendToAll({ ...params, body, idempotencyKey });
        const signal = hangUp();
        setMaxListeners(0, signal);
        const items = await Promise.all(sent.map((call) => gather(call, query.waitMs, signal)));
        return {
          status: items.some(({ status }) => status === "pending") ? 202 : 200,
          body: { items, nextCursor: null },
        };
      },
    }),
  ];
}
