import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import type { Link } from "../cluster/link.js";
import { checkText, isPlainName } from "../cluster/names.js";
import { Refusal } from "../refusal.js";
import { addressOf, idOf } from "../singletons/address.js";
import { type Control, unknownSingleton } from "../singletons/control.js";
import type { AlwaysOn } from "../singletons/definition.js";
import { HANDOFFS, RESTARTS } from "../singletons/definition-check.js";
import { type Directory, type Filter, type SingletonView, STATUSES } from "../singletons/directory.js";
import { OBSTACLES } from "../singletons/placement.js";
import { quote } from "../wording.js";
import { listOf, pageQuery, waitMs } from "./fields.js";
import { pathPart } from "./paths.js";
import { checkPublished } from "./published-schema.js";
import { type Reply, type Route, route } from "./route.js";

export const singletonSchema = z.object({
  type: z.string(),
  key: z.string(),
  status: z.enum(STATUSES),
  node: z.string().nullable(),
  epoch: z.int(),
  pending: z.int(),
  restarts: z.int(),
  groups: z.array(z.string()),
  alwaysOn: z.boolean(),
  restart: z.enum(RESTARTS).optional(),
  handoff: z.enum(HANDOFFS).optional(),
  pinnedTo: z.string().optional(),
  error: z.string().optional(),
  retryAt: z.iso.datetime().optional(),
  waiting: z.object({ reason: z.enum(OBSTACLES), message: z.string() }).optional(),
  state: z.unknown().optional(),
  args: z.unknown().optional(),
  timers: z
    .array(
      z.object({ name: z.string(), method: z.string(), at: z.iso.datetime(), everyMs: z.int().optional() }),
    )
    .optional(),
}) satisfies z.ZodType<SingletonView>;

export const singletonListSchema = listOf(singletonSchema).extend({ total: z.int() });

const alwaysOnBody = z
  .strictObject({
    args: z.unknown().optional(),
    restart: z.enum(RESTARTS).optional(),
    handoff: z.enum(HANDOFFS).optional(),
    node: z.string().refine(isPlainName, "That is not a node's name").optional(),
    groups: z.array(z.string()).max(100).optional(),
  })
  .default({});

const STOP_WAIT_MS = 5000;
const STOP_POLL_MS = 20;

/** One page of the singletons that pass `filter`. */
export async function listSingletons(
  directory: Directory,
  filter: Filter,
  { limit, cursor }: { limit: number; cursor?: string },
): Promise<Reply> {
  const after = cursor ? Buffer.from(cursor, "base64url").toString() : undefined;
  if (after !== undefined && Buffer.from(after).toString("base64url") !== cursor) {
    throw new Refusal(
      "invalid",
      "invalid_cursor",
      `The cursor ${quote(cursor)} is not a "nextCursor" of this list.`,
    );
  }
  const { ids, total } = await directory.find(filter, limit + 1, after);
  const last = ids.length > limit ? ids[limit - 1] : undefined;
  const nextCursor = last === undefined ? null : Buffer.from(last).toString("base64url");
  return { body: { items: await directory.describe(ids.slice(0, limit)), nextCursor, total } };
}

export function singletonRoutes(link: Link, control: Control, directory: Directory): Route[] {
  function checkAlwaysOn(type: string, options: AlwaysOn): Promise<AlwaysOn> {
    for (const group of options.groups ?? []) checkText("group", group);
    return link.catalog.require("singleton", type, ({ args, nodes }) => {
      if (options.node !== undefined && nodes && !nodes.includes(options.node)) {
        const message = `The type "${type}" runs only on ${nodes.join(", ")}, so it cannot be pinned to "${options.node}".`;
        throw new Refusal("invalid", "invalid_body", message);
      }
      return { ...options, args: checkPublished(args, options.args, "args") };
    });
  }

  async function show(id: string, status = 200): Promise<Reply> {
    const body = await directory.get(id);
    if (!body) {
      await link.catalog.require("singleton", addressOf(id).type, () => {});
      throw unknownSingleton(id);
    }
    const location = status === 201 ? `/v1/singletons/${body.type}/${pathPart(body.key)}` : undefined;
    return { status, body, location };
  }

  return [
    route({
      method: "get",
      path: "/v1/singletons",
      summary: "List and count singletons",
      query: z.strictObject({
        ...pageQuery,
        type: z.string().optional(),
        node: z.string().optional(),
        status: z.enum(STATUSES).optional(),
        group: z.string().optional(),
        q: z.string().max(256).optional(),
      }),
      responses: { 200: singletonListSchema },
      handle({ query: { limit, cursor, type, node, status, group, q } }) {
        const filter = {
          type: type || undefined,
          node: node || undefined,
          group: group || undefined,
          text: q || undefined,
        };
        return listSingletons(directory, { ...filter, status }, { limit, cursor });
      },
    }),
    route({
      method: "get",
      path: "/v1/singletons/:type/:key",
      summary: "Get a singleton, without starting it",
      responses: { 200: singletonSchema },
      handle: ({ params }) => show(idOf(params)),
    }),
    route({
      method: "put",
      path: "/v1/singletons/:type/:key",
      summary: "Keep a singleton always on",
      body: alwaysOnBody,
      responses: { 200: singletonSchema, 201: singletonSchema },
      async handle({ params, body }) {
        const created = await control.keepOn(idOf(params), await checkAlwaysOn(params.type, body));
        return show(idOf(params), created ? 201 : 200);
      },
    }),
    route({
      method: "post",
      path: "/v1/singletons/:type",
      summary: "Keep a singleton with a generated key always on",
      body: alwaysOnBody,
      idempotent: true,
      responses: { 201: singletonSchema },
      async handle({ params: { type }, body, idempotencyKey }) {
        return show(await control.keepNewOn(type, await checkAlwaysOn(type, body), idempotencyKey), 201);
      },
    }),
    route({
      method: "delete",
      path: "/v1/singletons/:type/:key",
      summary: "Stop a singleton, or purge it",
      query: z.strictObject({ purge: z.stringbool().default(false), waitMs: waitMs.default(STOP_WAIT_MS) }),
      responses: { 200: singletonSchema, 202: singletonSchema, 204: null },
      async handle({ params, query, hangUp }) {
        const id = await link.catalog.require("singleton", params.type, () => idOf(params));
        if (query.purge) return control.purge(id).then(() => ({ status: 204 }));
        await control.stop(id);
        const deadline = performance.now() + query.waitMs;
        const signal = hangUp();
        while (await directory.isStopping(id)) {
          if (performance.now() >= deadline || signal.aborted) return show(id, 202);
          await sleep(STOP_POLL_MS);
        }
        // A key whose state has expired is deleted when it stops.
        const body = await directory.get(id);
        return { status: body ? 200 : 204, body };
      },
    }),
  ];
}
