import { z } from "zod";
import { METRICS_TYPE } from "../monitoring/metrics.js";
import { describeApi } from "./openapi.js";
import { ANY_QUERY, type Route, route } from "./route.js";

const OK = { status: "ok" };
const okSchema = z.object({ status: z.literal("ok") });

export function probeRoutes(requireReady: () => Promise<void>): Route[] {
  const common = { method: "get", open: true, query: ANY_QUERY } as const;
  return [
    route({
      ...common,
      path: "/healthz",
      summary: "Tell that the process is alive",
      responses: { 200: okSchema },
      handle: async () => ({ body: OK }),
    }),
    route({
      ...common,
      path: "/readyz",
      summary: "Tell that the API can accept work",
      responses: { 200: okSchema },
      handle: () => requireReady().then(() => ({ body: OK })),
    }),
    route({
      ...common,
      path: "/",
      summary: "Go to the dashboard",
      responses: { 302: null },
      handle: async () => ({ status: 302, location: "/dashboard" }),
    }),
  ];
}

export function metricsRoute(render: () => Promise<string>): Route {
  return route({
    method: "get",
    path: "/metrics",
    summary: "Get Prometheus metrics",
    query: ANY_QUERY,
    responses: { 200: "text/plain" },
    async handle({ response }) {
      const text = await render();
      response.writeHead(200, { "Content-Type": METRICS_TYPE }).end(text);
      return undefined;
    },
  });
}

export function openApiRoute(routes: () => readonly Route[], needsToken: boolean): Route {
  return route({
    method: "get",
    path: "/openapi.json",
    summary: "Get this API's OpenAPI description",
    query: ANY_QUERY,
    responses: { 200: z.looseObject({ openapi: z.string() }) },
    handle: async ({ response }) => ({ body: describeApi(routes(), response.req.baseUrl, needsToken) }),
  });
}
