import type { History, RangeName } from "../contract.js";
import { compact, duration } from "../format.js";
import { useLive } from "../live.js";
import { Card, Loaded } from "../parts/layout.js";
import { Chart, type ChartSpec, type Line } from "./chart.js";

export const RANGES: Record<RangeName, string> = { "5m": "5 min", "1h": "1 hour", "24h": "24 hours" };

const line = (field: Line["field"], label: string, colour = "--accent"): Line => ({ field, label, colour });

const latency = (of: "job" | "call"): ChartSpec => ({
  title: "Latency",
  format: duration,
  sparse: true,
  lines: [line(`${of}P50Ms`, "median"), line(`${of}P99Ms`, "p99", "--second")],
});

const GROUPS: Record<string, ChartSpec[]> = {
  Jobs: [
    {
      title: "Throughput, per second",
      format: compact,
      lines: [
        line("jobsPerSecond", "jobs"),
        line("chunksPerSecond", "chunks", "--second"),
        line("failedJobsPerSecond", "failed", "--bad"),
      ],
    },
    latency("job"),
    {
      title: "Backlog",
      format: compact,
      lines: [line("queuedJobs", "jobs"), line("waitingChunks", "chunks", "--second")],
    },
  ],
  Singletons: [
    { title: "Throughput, per second", format: compact, lines: [line("callsPerSecond", "calls")] },
    latency("call"),
    { title: "Backlog", format: compact, lines: [line("waitingCalls", "calls")] },
  ],
};

export function Charts({ range }: { range: string }) {
  const history = useLive<History>(`v1/stats?range=${range}`, range === "5m" ? 2000 : 10_000);
  return (
    <>
      {Object.entries(GROUPS).map(([title, specs]) => (
        <Card key={title} title={title}>
          <div class="charts">
            <Loaded live={history}>
              {({ points }) => specs.map((spec) => <Chart key={spec.title} spec={spec} points={points} />)}
            </Loaded>
          </div>
        </Card>
      ))}
    </>
  );
}
