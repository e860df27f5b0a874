import type { HttpClient } from "../support/http.js";

export const SCRIPTED = new URL("../jobs/fixtures/scripted.js", import.meta.url);
export const ECHO = new URL("fixtures/echo.js", import.meta.url);

/** The samples of `/metrics`, by name and labels as they are printed. */
export async function scrape(server: Pick<HttpClient, "get">, headers = {}): Promise<Record<string, number>> {
  const { status, body } = await server.get("/metrics", headers);
  if (status !== 200) throw new Error(`/metrics answered ${status}`);
  const samples = [...(body as string).matchAll(/^(\w.*) (\S+)$/gm)];
  return Object.fromEntries(samples.map(([, series, value]) => [series, Number(value)]));
}
