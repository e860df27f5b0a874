// The entry point of the child that tells a starting node which types it has.
import type { Manifest } from "../cluster/catalog.js";
import { joinParent } from "../cluster/parent.js";
import { describeJob } from "../jobs/definition.js";
import { describeSingleton } from "../singletons/behaviour.js";
import { laneDefinition } from "../singletons/lane-definition.js";
import { messageOf } from "../wording.js";
import { type Definition, loadDefinitions } from "./load.js";
import type { ManifestReport } from "./manifests.js";

function describe(definition: Definition): Manifest[] {
  if (definition.kind === "job") return [describeJob(definition)];
  return definition.kind === "singleton" ? [describeSingleton(definition)] : [];
}

const parent = await joinParent<never, ManifestReport>();
try {
  const definitions = await loadDefinitions(parent.settings.workers);
  // Only described here, never run.
  const lane = laneDefinition(async () => {});
  await parent.report({ manifests: [...definitions, lane].flatMap(describe) });
} catch (error) {
  await parent.report({ error: messageOf(error) });
}
