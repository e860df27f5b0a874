export type Query = Record<string, string | number | boolean | null | undefined>;

/** A template tag that encodes names for a path. Browsers drop "." and "..", so the API takes them after a comma. */
export function path(parts: TemplateStringsArray, ...names: string[]): string {
  return String.raw(parts, ...names.map((name) => encodeURIComponent(name).replace(/^(?=\.\.?$)/, ",")));
}

/** Leaves out empty values. */
export function withQuery(start: string, query: Query): string {
  const given = Object.entries(query).filter(([, value]) => value || value === 0);
  const search = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return search ? `${start}?${search}` : start;
}

/** The reverse of `path` for one part. Throws if it is not percent-encoded. */
export function nameIn(part: string): string {
  return decodeURIComponent(part.replace(/^,(?=\.\.?$)/, ""));
}
