import type { Request, Response, Router } from "express";
import { z } from "zod";
import { checkText } from "../cluster/names.js";
import { parseBody } from "./body.js";
import { parseFields } from "./fields.js";

type ParamsOf<Path> = Path extends `${string}:${infer Name}/${infer Rest}`
  ? Name | ParamsOf<Rest>
  : Path extends `${string}:${infer Name}`
    ? Name
    : never;

export interface RouteRequest<Path, Query, Body> {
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
  /** By status: the schema of a JSON answer, the content type of a stream, or null for no body. */
  responses: Record<number, z.ZodType | string | null>;
  handle(request: RouteRequest<Path, Query, Body>): Promise<Reply | undefined>;
}

export function route<Path extends string, Query, Body>(described: Route<Path, Query, Body>): Route {
  return described as unknown as Route;
}

const NO_QUERY = z.strictObject({});

/** Serves `routes`. Returns the function that ends their open waits and streams. */
export function mount(router: Router, routes: readonly Route[]): () => void {
  const open = new Set<AbortController>();

  function hangUp(response: Response): AbortSignal {
    const controller = new AbortController();
    // The reason is given because building the default one costs a stack trace on every request.
    const end = (): void => void (open.delete(controller) && controller.abort("closed"));
    open.add(controller);
    if (response.closed) end();
    else response.once("close", end);
    return controller.signal;
  }

  for (const described of routes) {
    router[described.method](described.path, async (request, response) => {
      for (const [name, text] of Object.entries(request.params)) checkText(name, text);
      const reply = await described.handle({
        params: request.params,
        query: parseFields(described.query ?? NO_QUERY, request.query, "query"),
        body: described.body && parseFields(described.body, parseBody(request.body), "body"),
        idempotencyKey: described.idempotent ? idempotencyKeyOf(request) : undefined,
        response,
        hangUp: () => hangUp(response),
      });
      if (reply) send(request, response, reply);
    });
  }
  return () => {
    for (const controller of open) controller.abort("closed");
  };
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
  const text = JSON.stringify(body);
  const headers = {
    "Content-Type": "application/json; charset=utf-8",
    "Content-Length": Buffer.byteLength(text),
  };
  response.writeHead(status, headers).end(text);
}
