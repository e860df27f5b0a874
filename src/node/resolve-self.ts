// A module hook. A worker file that is mounted into a container, or lies in a folder without node_modules,
// can still import "tutti-jobs" and "zod": it gets the copies that the running Tutti uses.
import type { ResolveFnOutput, ResolveHook } from "node:module";

const PROVIDED = /^(tutti-jobs|zod)(\/|$)/;

type Resolved = ResolveFnOutput | Promise<ResolveFnOutput>;

/** `then` for both kinds of hook: Node runs this one synchronously where it can, and otherwise with promises. */
function attempt(
  step: () => Resolved,
  succeeded: (resolved: ResolveFnOutput) => Resolved,
  failed: (error: unknown) => Resolved,
): Resolved {
  let resolved: Resolved;
  try {
    resolved = step();
  } catch (error) {
    return failed(error);
  }
  return resolved instanceof Promise ? resolved.then(succeeded, failed) : succeeded(resolved);
}

export const resolve: ResolveHook = (specifier, context, next) => {
  // Node merges what `next` is given into `context`.
  const { parentURL } = context;
  const from = (name: string, parent: string | undefined): Resolved =>
    next(name, { ...context, parentURL: parent });

  // TypeScript outside any project would count as CommonJS, and `require` does not always come through here.
  function asModuleIfStray(resolved: ResolveFnOutput): Resolved {
    const { url, format } = resolved;
    if (!format?.startsWith("commonjs") || !new URL(url).pathname.endsWith(".ts")) return resolved;
    return attempt(
      () => from("tutti-jobs", url),
      () => resolved,
      () => ({ ...resolved, format: "module" }),
    );
  }

  return attempt(
    () => from(specifier, parentURL),
    asModuleIfStray,
    (error) => {
      if (!PROVIDED.test(specifier)) throw error;
      return from(specifier, import.meta.url);
    },
  );
};
