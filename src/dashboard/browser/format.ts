const whole = new Intl.NumberFormat("en");
const rough = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const threeDigits = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

export const count = (value: number): string => whole.format(value);
export const compact = (value: number): string => rough.format(value);

export function plural(value: number, one: string, many = `${one}s`): string {
  return `${count(value)} ${value === 1 ? one : many}`;
}

type Unit = [name: string, size: number];

const TIME_UNITS: Unit[] = [
  ["ms", 1],
  ["s", 1000],
  ["min", 60_000],
  ["h", 3_600_000],
  ["d", 86_400_000],
];
const BYTE_UNITS: Unit[] = [
  ["B", 1],
  ["kB", 1e3],
  ["MB", 1e6],
  ["GB", 1e9],
];

function unitFor(value: number, units: Unit[]): Unit {
  return units.findLast(([, size]) => value >= size) ?? (units[0] as Unit);
}

function scaled(value: number, units: Unit[]): string {
  const [name, size] = unitFor(value, units);
  return `${threeDigits.format(value / size)} ${name}`;
}

export const duration = (ms: number): string => scaled(Math.max(0, ms), TIME_UNITS);
export const bytes = (size: number): string => scaled(size, BYTE_UNITS);

/** "3 min ago" for a positive age, "in 3 min" for a negative one. */
export function relative(ageMs: number): string {
  if (Math.abs(ageMs) < 1000) return "now";
  const [name, size] = unitFor(Math.abs(ageMs), TIME_UNITS);
  const span = `${Math.floor(Math.abs(ageMs) / size)} ${name}`;
  return ageMs > 0 ? `${span} ago` : `in ${span}`;
}

export function clock(time: number | string, withSeconds = true): string {
  return new Date(time).toLocaleTimeString("en-GB", { timeStyle: withSeconds ? "medium" : "short" });
}

const LINE_LENGTH = 64;

/** JSON with whatever is short on one line. Other layouts give each number of a list a line of its own. */
export function pretty(value: unknown, indent = ""): string {
  const flat = JSON.stringify(value, null, 1).replace(/\n */g, " ");
  if (flat.length <= LINE_LENGTH || typeof value !== "object" || value === null) return flat;
  const inner = `${indent}  `;
  const lines = Object.entries(value).map(
    ([name, item]) => inner + (Array.isArray(value) ? "" : `${JSON.stringify(name)}: `) + pretty(item, inner),
  );
  const [open, close] = Array.isArray(value) ? "[]" : "{}";
  return `${open}\n${lines.join(",\n")}\n${indent}${close}`;
}

/** A value on one line. The style sheet cuts it to its column, and this cut spares the layout long texts. */
export function brief(value: unknown): string {
  return (JSON.stringify(value) ?? "").slice(0, 200);
}
