export type { Client } from "./client.js";
export { createClient } from "./client.js";
export type { Download } from "./download.js";
export { TuttiError } from "./error.js";
export type { Json } from "./inference.js";
export type { JobOptions } from "./jobs.js";
export type { Call, Chunk, ClusterEvent, ClusterNode, Job, PublishedType, Singleton } from "./resources.js";
export type { SingletonHandle } from "./singletons.js";
export type { ClientOptions } from "./transport.js";
