import type { Behaviour } from "../behaviour.js";
import { CallError } from "../call.js";
import type { RunContext, StopContext, StopReason } from "../context.js";
import type { Instance } from "./instance.js";
import type { World } from "./transaction.js";

function stopContext(instance: Instance): StopContext {
  const { identity } = instance;
  return {
    key: identity.key,
    node: identity.node,
    epoch: identity.epoch,
    args: identity.args,
    get log() {
      return identity.log;
    },
    get state() {
      return instance.state;
    },
  };
}

/** Settles when the `run` hook does. Its timeout only limits for how long it may block the event loop. */
export function runHook(
  behaviour: Behaviour,
  instance: Instance,
  world: World,
  control: Pick<RunContext, "signal" | "update">,
): Promise<unknown> {
  return world.guard(behaviour.timeoutMs, () =>
    behaviour.run?.(Object.assign(stopContext(instance), control)),
  );
}

/** Waits for `run` to heed its signal, then runs the `stop` hook. Together they get one timeout. */
export function stopHook(
  behaviour: Behaviour,
  instance: Instance,
  world: World,
  reason: StopReason,
  running: Promise<unknown> | undefined,
): Promise<unknown> {
  return world.guard(behaviour.timeoutMs, async () => {
    let cancel = (): void => {};
    const late = new Promise((_, reject) => {
      const message = `The "run" and "stop" hooks did not end within ${behaviour.timeoutMs} ms.`;
      cancel = world.after(behaviour.timeoutMs, () => reject(new CallError("timeout", message)));
    });
    const stop = async (): Promise<unknown> => {
      await running;
      return behaviour.stop?.(stopContext(instance), reason);
    };
    return Promise.race([stop(), late]).finally(cancel);
  });
}
