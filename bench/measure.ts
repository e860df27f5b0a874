import { readFileSync } from "node:fs";

export interface Summary {
  median: number;
  min: number;
  max: number;
}

/** The sample below which `fraction` of them lie, between two if need be. */
export function quantile(samples: readonly number[], fraction: number): number {
  const sorted = samples.toSorted((a, b) => a - b);
  const place = (sorted.length - 1) * fraction;
  const [below, above] = [sorted[Math.floor(place)] as number, sorted[Math.ceil(place)] as number];
  return below + (above - below) * (place % 1);
}

export function summarize(samples: readonly number[]): Summary {
  return { median: quantile(samples, 0.5), min: quantile(samples, 0), max: quantile(samples, 1) };
}

/**
 * Takes `runs` samples of each contender, after `warmUps` that do not count. They take turns, and the first turn
 * rotates, so that neither a slow minute nor the clean-up after a neighbour falls on one of them alone.
 */
export async function interleave<Name extends string, Sample>(
  contenders: Record<Name, () => Promise<Sample>>,
  { runs, warmUps = 1 }: { runs: number; warmUps?: number },
): Promise<Record<Name, Sample[]>> {
  const names = Object.keys(contenders) as Name[];
  const samples = Object.fromEntries(names.map((name) => [name, [] as Sample[]])) as Record<Name, Sample[]>;
  for (let run = 0; run < warmUps + runs; run++) {
    for (const turn of names.keys()) {
      const name = names[(run + turn) % names.length] as Name;
      const sample = await contenders[name]();
      if (run >= warmUps) samples[name].push(sample);
    }
  }
  return samples;
}

export async function timed<Value>(
  work: () => Value | Promise<Value>,
): Promise<{ ms: number; value: Value }> {
  const start = performance.now();
  const value = await work();
  return { ms: performance.now() - start, value };
}

/** The most memory that a process has held since it started. */
export function peakBytes(pid: number): number {
  return memoryBytes(pid, "VmHWM");
}

export function residentBytes(pid: number): number {
  return memoryBytes(pid, "VmRSS");
}

/** NaN where there is no /proc to say. */
function memoryBytes(pid: number, field: string): number {
  try {
    const status = readFileSync(`/proc/${pid}/status`, "utf8");
    return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)?.[1]) * 1024;
  } catch {
    return Number.NaN;
  }
}
