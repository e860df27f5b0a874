import { summarize } from "./measure.js";

/** Three significant digits, or all that stand before the point. */
export function figure(value: number): string {
  if (Number.isNaN(value)) return "unknown";
  return value.toLocaleString(
    "en-US",
    value < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 },
  );
}

/** As in `412 ms (398–440)`. */
export function withSpread(samples: readonly number[], unit: string): string {
  const { median, min, max } = summarize(samples);
  return `${figure(median)} ${unit} (${samples.length === 1 ? "one run" : `${figure(min)}–${figure(max)}`})`;
}

export function megabytes(bytes: number): string {
  return `${figure(bytes / 1e6)} MB`;
}

/** Prints Markdown, aligned so that it also reads well in a terminal. */
export function printTable(title: string, header: string[], rows: string[][]): void {
  const widths = header.map((name, i) => Math.max(3, name.length, ...rows.map((row) => row[i]?.length ?? 0)));
  const line = (cells: string[]) =>
    `| ${widths.map((width, i) => (cells[i] ?? "").padEnd(width)).join(" | ")} |`;
  const rule = widths.map((width) => "-".repeat(width));
  console.log(["", `### ${title}`, "", ...[header, rule, ...rows].map(line)].join("\n"));
}
