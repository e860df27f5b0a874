// A module hook. A worker file that is mounted into a container, or lies in a folder without node_modules,
// can still import "tutti-jobs" and "zod": it gets the copies that the running Tutti uses.
import type { ResolveHook } from "node:module";

const PROVIDED = /^(tutti-jobs|zod)(\/|$)/;

export const resolve: ResolveHook = async (specifier, context, next) => {
  const resolved = await Promise.resolve(next(specifier, { ...context })).catch((error: unknown) => {
    if (!PROVIDED.test(specifier)) throw error;
    return next(specifier, { ...context, parentURL: import.meta.url });
  });
  if (!resolved.format?.startsWith("commonjs") || !new URL(resolved.url).pathname.endsWith(".ts"))
    return resolved;
  // Such a file would count as CommonJS for want of a package.json, and `require` does not come through here.
  return Promise.resolve(next("tutti-jobs", { ...context, parentURL: resolved.url })).then(
    () => resolved,
    () => ({ ...resolved, format: "module" }),
  );
};
