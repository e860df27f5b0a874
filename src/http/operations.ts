import { z } from "zod";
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
