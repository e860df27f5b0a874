import type { Slot } from "../redis/script.js";
import { script } from "../redis/script.js";
import { Refusal } from "../refusal.js";
import { unknownName } from "../wording.js";
import type { Backoff } from "./backoff.js";
import type { JsonSchema } from "./schema.js";

export interface JobManifest {
  kind: "job";
  name: string;
  input?: JsonSchema;
  split: boolean;
  /** The attempts of a job whose request names none. */
  attempts: number;
  backoff: Backoff;
  /** How many chunks one process runs at once. */
  concurrency: number;
  timeoutMs?: number;
}

export interface SingletonManifest {
  kind: "singleton";
  name: string;
  /** The version of its state. */
  version: number;
  /** The schema of the `args` with which it is kept always on. */
  args?: JsonSchema;
  methods: { name: string; args?: JsonSchema }[];
  /** The only nodes that may own its keys. */
  nodes?: string[];
  /** The keys that it declares always on, encoded. */
  alwaysOn: string;
  /** Tutti's own. It is never published, so REST cannot address it. */
  internal: boolean;
}

/** All that a process without the user's code knows of a type. */
export type Manifest = JobManifest | SingletonManifest;

type ManifestOf<Kind> = Extract<Manifest, { kind: Kind }>;

const publishTypes = script<{ types: { field: string; version: number; json: string }[] }>(
  import.meta.url,
  "publish-types",
);

const FRESH_MS = 1000;

/** Every type that a worker has ever published, whether or not one is live now. */
export class Catalog {
  private manifests = new Map<string, Manifest>();
  private stored = new Map<string, string>();
  private readAt = Number.NEGATIVE_INFINITY;

  constructor(private readonly meta: Slot) {}

  async publish(manifests: readonly Manifest[]): Promise<void> {
    const published = manifests.filter((manifest) => !(manifest.kind === "singleton" && manifest.internal));
    const types = published.map((manifest) => ({
      field: `${manifest.kind}/${manifest.name}`,
      version: manifest.kind === "singleton" ? manifest.version : 0,
      json: JSON.stringify(manifest),
    }));
    await publishTypes(this.meta, { types });
  }

  /** A manifest that has not changed stays the same object, so callers can cache by it. */
  async all(): Promise<Manifest[]> {
    const stored = new Map(Object.entries(await this.meta.redis.hgetall(`${this.meta.slot}types`)));
    const parse = (field: string, json: string): Manifest =>
      (json === this.stored.get(field) && this.manifests.get(field)) || JSON.parse(json);
    this.manifests = new Map([...stored].map(([field, json]) => [field, parse(field, json)]));
    this.stored = stored;
    this.readAt = performance.now();
    return [...this.manifests.values()];
  }

  async jobTypes(): Promise<string[]> {
    return (await this.all()).filter(({ kind }) => kind === "job").map(({ name }) => name);
  }

  /**
   * Finds a type and applies `check` to it. A refusal is never based on the cache: what a worker published a
   * moment ago can be used at once.
   */
  async require<Kind extends Manifest["kind"], Checked>(
    kind: Kind,
    name: string,
    check: (manifest: ManifestOf<Kind>) => Checked,
  ): Promise<Checked> {
    const cached = this.manifests.get(`${kind}/${name}`);
    if (cached && performance.now() - this.readAt < FRESH_MS) {
      try {
        return check(cached as ManifestOf<Kind>);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
      }
    }
    const ofKind = (await this.all()).filter((manifest) => manifest.kind === kind);
    const manifest = ofKind.find((candidate) => candidate.name === name);
    if (manifest) return check(manifest as ManifestOf<Kind>);
    const known = ofKind.map((candidate) => candidate.name);
    throw new Refusal("not_found", "unknown_type", unknownName(`${kind} type`, name, known));
  }
}
