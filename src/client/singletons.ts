import type { AlwaysOn, ArgsOf, SingletonDefinition } from "../singletons/definition.js";
import { path } from "./encoding.js";
import { TuttiError } from "./error.js";
import type { CallResult, MethodName, StateOf, ValueThen } from "./inference.js";
import type { Call, Singleton } from "./resources.js";
import { type Abortable, type Repeatable, type Transport, WAIT_MS } from "./transport.js";

export interface SingletonFilter extends Abortable {
  type?: string;
  node?: string;
  status?: Singleton["status"];
  group?: string;
  /** Text in the key. */
  q?: string;
}

/** One key of a singleton type. Making it sends nothing. */
export class SingletonHandle<Type extends SingletonDefinition = SingletonDefinition> {
  private readonly path: string;

  constructor(
    private readonly transport: Transport,
    type: string,
    key: string,
  ) {
    this.path = path`/v1/singletons/${type}/${key}`;
  }

  /** Resolves with the method's result, however long the call has to wait. Throws if it fails. */
  async call<Name extends MethodName<Type>>(
    method: Name,
    ...[args, options]: ValueThen<ArgsOf<Type, Name>, Repeatable>
  ): Promise<CallResult<Type, Name>> {
    const request = { ...options, query: { waitMs: WAIT_MS }, body: args };
    const route = this.path + path`/call/${method}`;
    const call = await this.transport.request<Call<CallResult<Type, Name>>>("POST", route, request);
    return (await settled(this.transport, call, options)).result as CallResult<Type, Name>;
  }

  /** Resolves once the call is stored. */
  async send<Name extends MethodName<Type>>(
    method: Name,
    ...[args, options]: ValueThen<ArgsOf<Type, Name>, Repeatable & { delayMs?: number }>
  ): Promise<Call<CallResult<Type, Name>>> {
    const request = { ...options, query: { delayMs: options?.delayMs }, body: args };
    return this.transport.request("POST", this.path + path`/send/${method}`, request);
  }

  /** Starts nothing. */
  get({ signal }: Abortable = {}): Promise<Singleton<StateOf<Type>>> {
    return this.transport.request("GET", this.path, { signal });
  }

  /** Keeps the key always on. */
  keepOn({ signal, ...body }: AlwaysOn & Abortable = {}): Promise<Singleton<StateOf<Type>>> {
    return this.transport.request("PUT", this.path, { body, signal });
  }

  /** Stops the key, and keeps its state. */
  async stop({ signal }: Abortable = {}): Promise<void> {
    await this.transport.request("DELETE", this.path, { signal });
  }

  /** Stops the key, and deletes its state, timers and memberships. */
  async purge({ signal }: Abortable = {}): Promise<void> {
    await this.transport.request("DELETE", this.path, { query: { purge: true }, signal });
  }
}

/** Follows a call until it has completed. Throws if it fails. */
export async function settled<Result>(
  transport: Transport,
  known: Call<Result> | string,
  { signal }: Abortable = {},
): Promise<Call<Result>> {
  let call: Call<Result> = typeof known === "string" ? { callId: known, status: "pending" } : known;
  while (call.status === "pending") {
    const query = { waitMs: WAIT_MS };
    call = await transport.request("GET", path`/v1/calls/${call.callId}`, { query, signal });
  }
  const { error, callId, node, epoch } = call;
  if (error) throw new TuttiError(error.code, error.message, { details: { callId, node, epoch } });
  return call;
}
