import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { posix } from "node:path";

type ReadFile = (path: string) => string;

const CGROUP_ROOT = "/sys/fs/cgroup";

/**
 * The cores that this process can keep busy. Node counts the affinity mask but, in version 20, not a
 * container's CPU quota: a pod limited to 2 CPUs would start 64 processes on a 64-core host.
 */
export function usableCores(cores = availableParallelism(), read: ReadFile = readOrEmpty): number {
  const quotas = read("/proc/self/cgroup")
    .split("\n")
    .flatMap((line) => quotasOf(line, read));
  // Rounded up, so that a limit of 1.5 CPUs is used in full.
  return Math.min(cores, ...quotas.filter((quota) => quota > 0).map(Math.ceil));
}

/** In CPUs. Where there is no limit ("max", -1, or no such file) the number is not positive. */
function quotasOf(line: string, read: ReadFile): number[] {
  const [, controllers, group] = /^\d+:([^:]*):(\/.*)$/.exec(line) ?? [];
  if (controllers === undefined || group === undefined) return [];
  if (controllers === "") {
    return lineage(group).map((folder) => {
      const [quota, period] = read(posix.join(CGROUP_ROOT, folder, "cpu.max")).split(" ");
      return Number(quota) / Number(period);
    });
  }
  if (!controllers.split(",").includes("cpu")) return [];
  return lineage(group).map((folder) => {
    const value = (file: string) => Number(read(posix.join(CGROUP_ROOT, "cpu", folder, file)));
    return value("cpu.cfs_quota_us") / value("cpu.cfs_period_us");
  });
}

/** A parent's limit binds too, and a container often sees its own group mounted as the root. */
function lineage(group: string): string[] {
  return group === "/" ? [group] : [group, ...lineage(posix.dirname(group))];
}

function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}
