import { startApi } from "../http/server.js";
import type { Serving } from "./server-command.js";

export async function serve({ settings, log, stop }: Serving): Promise<void> {
  const api = await stop.allowing(startApi(settings, log));
  await stop.arrival;
  await api?.close();
}
