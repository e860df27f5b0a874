import type { SingletonDefinition } from "../singletons/definition.js";
import { path } from "./encoding.js";
import { followStream } from "./events.js";
import { type Named, nameOf } from "./inference.js";
import { Jobs } from "./jobs.js";
import type { Call, ClusterEvent, ClusterNode, PublishedType, Singleton } from "./resources.js";
import { type SingletonFilter, SingletonHandle, settled } from "./singletons.js";
import {
  type Abortable,
  type ClientOptions,
  type Method,
  type RequestOptions,
  Transport,
} from "./transport.js";

/** A client of one API. It holds no connection of its own, so there is nothing to close. */
export function createClient(options: ClientOptions): Client {
  return new Client(new Transport(options));
}

export class Client {
  readonly jobs: Jobs;

  constructor(private readonly transport: Transport) {
    this.jobs = new Jobs(transport);
  }

  singleton<Type extends SingletonDefinition>(type: Named<Type>, key: string): SingletonHandle<Type> {
    return new SingletonHandle(this.transport, nameOf(type), key);
  }

  singletons(filter?: SingletonFilter): AsyncGenerator<Singleton> {
    return this.transport.list("/v1/singletons", filter);
  }

  /** Waits until a call that was sent, or the one with this id, has completed. Throws if it fails. */
  outcome<Result>(call: Call<Result> | string, options?: Abortable): Promise<Call<Result>> {
    return settled(this.transport, call, options);
  }

  nodes(options?: Abortable): AsyncGenerator<ClusterNode> {
    return this.transport.list("/v1/nodes", options);
  }

  /** Asks a node to hand its work over and exit. */
  async drain(node: string, { signal }: Abortable = {}): Promise<void> {
    await this.transport.request("POST", path`/v1/nodes/${node}/drain`, { signal });
  }

  types(options?: Abortable): AsyncGenerator<PublishedType> {
    return this.transport.list("/v1/types", options);
  }

  /** The cluster's events from now on, or from `after` an event's id. "0-0" begins with all that are kept. */
  async *events(options: Abortable & { after?: string } = {}): AsyncGenerator<ClusterEvent> {
    for await (const message of followStream(this.transport, "/v1/events", options)) {
      const { event, at, ...data } = message.data as { event: string; at: string };
      yield { id: message.id, name: event, at, data } as ClusterEvent;
    }
  }

  /** Any other JSON route, such as those of schedules and groups, with the same retries and errors. */
  request<Answer = unknown>(method: Method, route: string, options?: RequestOptions): Promise<Answer> {
    if (route.startsWith("/")) return this.transport.request(method, route, options);
    return Promise.reject(new TypeError(`The route ${JSON.stringify(route)} must start with "/".`));
  }
}
