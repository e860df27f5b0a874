import type { Request, Response, Router } from "express";
import { z } from "zod";
import { checkText } from "../cluster/names.js";
import type { Settings } from "../settings/settings.js";
import { parseBody } from "./body.js";
import { parseFields } from "./fields.js";
import { readBody } from "./read-body.js";
import type { Waits } from "./waits.js";

type ParamsOf<Path> = Path extends `${string}:${infer Name}/${infer Rest}`
  ? Name | ParamsOf<Rest>
  : Path extends `${string}:${infer Name}`
    ? Name
    : never;

interface RouteRequest<Path, Query, Body> {
  params: Record<ParamsOf<Path>, string>;
  query: Query;
  body: Body;
  idempotencyKey: string | undefined;
  /** For routes that stream. They answer by themselves and return nothing. */
  response: Response;
  /** Makes a signal that aborts when the client leaves or the API shuts down. */
  hangUp(): AbortSignal;
}

export interface Reply {
  /** Default: 200. */
  status?: number;
  body?: unknown;
  location?: string;
}

/** A REST route, described by the schemas that also check its requests. */
export interface Route<Path extends string = string, Query = unknown, Body = unknown> {
  method: "get" | "post" | "put" | "delete";
  path: Path;
  summary: string;
  query?: z.ZodType<Query>;
  body?: z.ZodType<Body>;
  /** Whether it takes `Idempotency-Key`. */
  idempotent?: boolean;
  /** Whether it needs no token. */
  open?: boolean;
  /** By status: the schema of a JSON answer, the content type of a stream, or null for no body. */
  responses: Record<number, z.ZodType | string | null>;
  handle(request: RouteRequest<Path, Query, Body>): Promise<Reply | undefined>;
}

export function route<Path extends string, Query, Body>(described: Route<Path, Query, Body>): Route {
  return described as unknown as Route;
}

const NO_QUERY = z.strictObject({});
const NO_BODY = NO_QUERY.optional();

/** For what monitors and browsers ask, which may add parameters of their own. */
export const ANY_QUERY = z.looseObject({});

interface Mounting {
  settings: Settings;
  waits: Waits;
  /** For routes that need Redis. Rejects while it is away. */
  whenReady?(): Promise<void> | undefined;
}

export function mount(
  router: Router,
  routes: readonly Route[],
  { settings, waits, whenReady }: Mounting,
): void {
  for (const described of routes) {
    const isRest = described.path.startsWith("/v1/");
    const streams = isRest && typeof described.responses[200] === "string";
    // A body that is sent to a write which takes none is refused: it may hold an option that would be ignored.
    const body = described.body ?? (isRest && described.method !== "get" ? NO_BODY : undefined);
    router[described.method](described.path, async (request, response) => {
      await whenReady?.();
      for (const [name, text] of Object.entries(request.params)) checkText(name, text);
      const query = parseFields(described.query ?? NO_QUERY, request.query, "query") as { waitMs?: number };
      const bytes = body && (await readBody(request, settings.maxBodyBytes));
      const checked = {
        params: request.params,
        query,
        body: body && parseFields(body, parseBody(bytes), "body", described.query),
        idempotencyKey: described.idempotent ? idempotencyKeyOf(request) : undefined,
        response,
        hangUp: () => waits.signalFor(response),
      };
      const handle = () => described.handle(checked);
      const reply = await (streams || query.waitMs ? waits.hold(handle) : handle());
      if (reply) send(request, response, reply);
    });
  }
}

function idempotencyKeyOf(request: Request): string | undefined {
  const key = request.headers["idempotency-key"];
  if (key === undefined) return undefined;
  checkText("Idempotency-Key", key);
  return key;
}

function send(request: Request, response: Response, { status = 200, body, location }: Reply): void {
  if (location) response.setHeader("Location", request.baseUrl + location);
  if (body === undefined) return void response.writeHead(status).end();
  response.locals.answer = body;
  const text = JSON.stringify(body);
  const headers = {
    "Content-Type": "application/json; charset=utf-8",
    "Content-Length": Buffer.byteLength(text),
  };
  response.writeHead(status, headers).end(text);
}
