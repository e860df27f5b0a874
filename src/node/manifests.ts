import type { Manifest } from "../cluster/catalog.js";
import { Child } from "../cluster/child.js";
import type { Settings } from "../settings/settings.js";

export type ManifestReport = { manifests: Manifest[] } | { error: string };

/** Has a short-lived child load the definitions and describe them, so that no user's code enters this process. */
export async function readManifests(settings: Settings): Promise<Manifest[]> {
  let deliver = (_: ManifestReport): void => {};
  const reported = new Promise<ManifestReport>((resolve) => {
    deliver = resolve;
  });
  const child = new Child(new URL("describe-main.js", import.meta.url), { settings, node: "" }, deliver);
  const died = child.ended.then((how) => ({ error: `Loading the workers ended their process with ${how}.` }));
  const report = await Promise.race([reported, died]);
  await child.kill();
  if ("error" in report) throw new Error(report.error);
  return report.manifests;
}
