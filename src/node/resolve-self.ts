// A module hook. A worker file that is mounted into a container, or lies in a folder without node_modules,
// can still import "tutti-jobs" and "zod": it gets the copies that the running Tutti uses.
import type { ResolveHook } from "node:module";

const PROVIDED = /^(tutti-jobs|zod)(\/|$)/;

export const resolve: ResolveHook = async (specifier, context, next) => {
  try {
    return await next(specifier, context);
  } catch (error) {
    if (!PROVIDED.test(specifier)) throw error;
    return next(specifier, { ...context, parentURL: import.meta.url });
  }
};
