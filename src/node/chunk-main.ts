// The entry point of a chunk process.
import { Link } from "../cluster/link.js";
import { joinParent } from "../cluster/parent.js";
import { serveChunks } from "../jobs/serve-chunks.js";
import type { ChunkOrder, ChunkReport } from "../jobs/task.js";
import { createLog } from "../log.js";
import { messageOf } from "../wording.js";
import { loadDefinitions } from "./load.js";

const parent = await joinParent<ChunkOrder, ChunkReport>();
const { settings, node } = parent;
const log = createLog(settings, { node });
try {
  const definitions = (await loadDefinitions(settings.workers)).filter((each) => each.kind === "job");
  for (const { name, options } of definitions) {
    try {
      await options.setup?.({ log: log.child({ type: name }) });
    } catch (cause) {
      throw new Error(`The setup of the job "${name}" failed: ${messageOf(cause)}`);
    }
  }
  serveChunks(parent, new Link(settings, log, "patient"), definitions);
  await parent.report({ kind: "ready" });
} catch (error) {
  await parent.report({ kind: "unfit", error: messageOf(error) });
}
