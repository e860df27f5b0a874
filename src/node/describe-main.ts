// The entry point of the child that tells a starting node which types it has.
import type { Manifest } from "../cluster/catalog.js";
import { joinParent } from "../cluster/parent.js";
import { toJsonSchema } from "../cluster/schema.js";
import { messageOf } from "../wording.js";
import { type Definition, loadDefinitions } from "./load.js";
import type { ManifestReport } from "./manifests.js";

function describe(definition: Definition): Manifest[] {
  if (definition.kind !== "job") return [];
  const { name, input, split } = definition.options;
  return [{ kind: "job", name, input: toJsonSchema(input), split: !!split, attempts: 3, concurrency: 1 }];
}

const parent = await joinParent<never, ManifestReport>();
try {
  const definitions = await loadDefinitions(parent.settings.workers);
  await parent.report({ manifests: definitions.flatMap(describe) });
} catch (error) {
  await parent.report({ error: messageOf(error) });
}
