import { z } from "zod";
import type { Manifest } from "../cluster/catalog.js";
import type { Link } from "../cluster/link.js";
import { followEvents } from "../cluster/listening.js";
import type { Member } from "../cluster/membership.js";
import { requestDrain } from "../cluster/registration.js";
import { readBusy } from "../jobs/runner/busy.js";
import { Refusal } from "../refusal.js";
import { idOf } from "../singletons/address.js";
import type { Directory } from "../singletons/directory.js";
import { quote, unknownName } from "../wording.js";
import { type ServerEvent, sendEvents } from "./event-stream.js";
import { listOf, pageQuery } from "./fields.js";
import { type Route, route } from "./route.js";

const nodeSchema = z.object({
  name: z.string(),
  status: z.enum(["up", "draining"]),
  processes: z.int(),
  /** How many of them were at work, on average, over the last second. */
  busy: z.number(),
  singletons: z.int(),
  types: z.array(z.string()),
  version: z.string(),
  startedAt: z.iso.datetime(),
});

const jsonSchema = z.record(z.string(), z.unknown()).optional();

export type NodeView = z.infer<typeof nodeSchema>;
export type TypeView = z.infer<typeof typeSchema>;

const typeSchema = z.object({
  kind: z.enum(["job", "singleton"]),
  name: z.string(),
  /** The live nodes that have it. */
  nodes: z.array(z.string()),
  input: jsonSchema,
  split: z.boolean().optional(),
  version: z.int().optional(),
  args: jsonSchema,
  methods: z.array(z.object({ name: z.string(), args: jsonSchema })).optional(),
});

const EVENT_ID = /^\d{1,15}-\d{1,15}$/;

/** Pages through a short list that is sorted by `cursorOf`. */
function pageOf<Item>(
  items: readonly Item[],
  cursorOf: (item: Item) => string,
  query: { limit: number; cursor?: string },
) {
  const ahead = items.filter((item) => cursorOf(item) > (query.cursor ?? ""));
  ahead.sort((a, b) => (cursorOf(a) < cursorOf(b) ? -1 : 1));
  const nextCursor = ahead.length > query.limit ? cursorOf(ahead[query.limit - 1] as Item) : null;
  return { page: ahead.slice(0, query.limit), nextCursor };
}

function typesOf({ jobTypes, singletonTypes }: Member, kind: Manifest["kind"]): string[] {
  return kind === "job"
    ? jobTypes
    : singletonTypes.filter(({ internal }) => !internal).map(({ name }) => name);
}

function viewType(manifest: Manifest, members: readonly Member[]): TypeView {
  const { kind, name } = manifest;
  const nodes = members.filter((member) => typesOf(member, kind).includes(name)).map((member) => member.name);
  return manifest.kind === "job"
    ? { kind, name, nodes, input: manifest.input, split: manifest.split }
    : { kind, name, nodes, version: manifest.version, args: manifest.args, methods: manifest.methods };
}

export function clusterRoutes(link: Link, directory: Directory): Route[] {
  async function viewNode(member: Member): Promise<NodeView> {
    const { name, status, processes, version, startedAt } = member;
    const types = [...new Set([...typesOf(member, "job"), ...typesOf(member, "singleton")])].sort();
    const [singletons, busy] = await Promise.all([directory.count({ node: name }), readBusy(link, name)]);
    return {
      name,
      status,
      processes,
      busy,
      singletons,
      types,
      version,
      startedAt: new Date(startedAt).toISOString(),
    };
  }

  async function* eventsAfter(id: string, signal: AbortSignal): AsyncGenerator<ServerEvent> {
    for await (const event of followEvents(link, id, signal)) {
      yield { id: event.id, name: event.name, data: { event: event.name, at: event.at, ...event.data } };
    }
  }

  return [
    route({
      method: "get",
      path: "/v1/nodes",
      summary: "List the live nodes",
      query: z.strictObject(pageQuery),
      responses: { 200: listOf(nodeSchema) },
      async handle({ query }) {
        const { page, nextCursor } = pageOf(await link.membership.live(), ({ name }) => name, query);
        return { body: { items: await Promise.all(page.map(viewNode)), nextCursor } };
      },
    }),
    route({
      method: "post",
      path: "/v1/nodes/:name/drain",
      summary: "Make a node hand its work over and exit",
      responses: { 202: z.object({ name: z.string(), status: z.literal("draining") }) },
      async handle({ params: { name } }) {
        if (await requestDrain(link.meta, name)) return { status: 202, body: { name, status: "draining" } };
        const known = (await link.membership.live()).map((member) => member.name);
        throw new Refusal("not_found", "unknown_node", unknownName("node", name, known));
      },
    }),
    route({
      method: "get",
      path: "/v1/placement/:type/:key",
      summary: "Get the node that the ring picks for a key, without starting it",
      responses: { 200: z.object({ node: z.string().nullable() }) },
      async handle({ params }) {
        const id = await link.catalog.require("singleton", params.type, () => idOf(params));
        return { body: { node: (await directory.placementOf(id)) ?? null } };
      },
    }),
    route({
      method: "get",
      path: "/v1/types",
      summary: "List the job and singleton types, with their methods and schemas",
      query: z.strictObject(pageQuery),
      responses: { 200: listOf(typeSchema) },
      async handle({ query }) {
        const [manifests, members] = await Promise.all([link.catalog.all(), link.membership.live()]);
        const { page, nextCursor } = pageOf(manifests, ({ kind, name }) => `${kind}.${name}`, query);
        return { body: { items: page.map((manifest) => viewType(manifest, members)), nextCursor } };
      },
    }),
    route({
      method: "get",
      path: "/v1/events",
      summary: "Follow the cluster's events",
      query: z.strictObject({ after: z.string().optional() }),
      responses: { 200: "text/event-stream" },
      async handle({ query, response, hangUp }) {
        const after = response.req.get("Last-Event-ID") || query.after || (await link.events.latestId());
        if (!EVENT_ID.test(after)) {
          const message = `${quote(after)} is not an event's id. Give one from the stream, or "0-0" for all that are kept.`;
          throw new Refusal("invalid", "invalid_event_id", message);
        }
        // Lets a client go on without a gap, should the stream break before its first event.
        response.setHeader("Tutti-Events-After", after);
        const signal = hangUp();
        return sendEvents(response, eventsAfter(after, signal), signal);
      },
    }),
  ];
}
