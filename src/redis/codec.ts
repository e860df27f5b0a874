/**
 * The stored form of users' values: JSON, in which what JSON lacks is written as `{ "$": tag, "v": payload }`.
 * Anything that would not come back as it went in is an error that says where it is.
 */

/** Lets a feature store values of its own, such as references to pages. */
export interface Extension {
  /** The JSON payload for `value`, or undefined if it is not this extension's. */
  pack(value: object): unknown;
  unpack(payload: unknown): unknown;
}

export class UnstorableError extends TypeError {
  override readonly name = "UnstorableError";
}

/** Far below the depth at which `JSON.stringify` exhausts the stack. */
const MAX_DEPTH = 200;

type Tag = "bigint" | "date" | "bytes" | "undefined" | "-0" | "object" | "extension";

const tagged = (tag: Tag, payload?: unknown): unknown => ({ $: tag, v: payload });

/** `subject` names the value in errors, as in `state.seen is a Map`. */
export function encode(value: unknown, subject = "value", extension?: Extension): string {
  const path: (string | number)[] = [];
  const parents: object[] = [];

  function refuse(what: string): never {
    const steps = path.slice(0, 12).map((step) => (typeof step === "number" ? `[${step}]` : `.${step}`));
    const storable = "Use JSON values, bigint, Date and Uint8Array.";
    throw new UnstorableError(`${subject}${steps.join("")} is ${what}, which cannot be stored. ${storable}`);
  }

  function packChild(child: unknown, step: string | number): unknown {
    path.push(step);
    const packed = pack(child);
    path.pop();
    return packed;
  }

  function packContainer(item: object): unknown {
    if (Array.isArray(item)) return Array.from(item, packChild);
    const prototype = Object.getPrototypeOf(item);
    if (prototype !== Object.prototype && prototype !== null) {
      refuse(`an instance of ${prototype.constructor?.name || "a class"}`);
    }
    if (Object.getOwnPropertySymbols(item).length > 0) refuse("an object with a symbol for a key");
    const fields = mapFields(item, packChild);
    return Object.hasOwn(item, "$") ? tagged("object", fields) : fields;
  }

  function packObject(item: object): unknown {
    const extended = extension?.pack(item);
    if (extended !== undefined) return tagged("extension", extended);
    if (item instanceof Uint8Array) return tagged("bytes", toBase64(item));
    if (item instanceof Date) return Number.isNaN(+item) ? refuse("an invalid Date") : tagged("date", +item);
    if (parents.includes(item)) refuse("a circular reference");
    if (parents.push(item) > MAX_DEPTH) refuse(`nested more than ${MAX_DEPTH} deep`);
    const packed = packContainer(item);
    parents.pop();
    return packed;
  }

  function pack(item: unknown): unknown {
    switch (typeof item) {
      case "string":
      case "boolean":
        return item;
      case "number":
        if (!Number.isFinite(item)) refuse(String(item));
        return Object.is(item, -0) ? tagged("-0") : item;
      case "bigint":
        // Hexadecimal takes linear time; decimal does not.
        return tagged("bigint", item.toString(16));
      case "undefined":
        return tagged("undefined");
      case "object":
        return item === null ? null : packObject(item);
      default:
        return refuse(`a ${typeof item}`);
    }
  }

  return JSON.stringify(pack(value));
}

export function decode<Value = unknown>(text: string, extension?: Extension): Value {
  function unpack(item: unknown): unknown {
    if (typeof item !== "object" || item === null) return item;
    if (Array.isArray(item)) return item.map(unpack);
    if (!Object.hasOwn(item, "$")) return mapFields(item, unpack);
    const { $: tag, v: payload } = item as { $: Tag; v: string & number & object };
    switch (tag) {
      case "bigint":
        return fromHex(payload);
      case "date":
        return new Date(payload);
      case "bytes":
        return new Uint8Array(Buffer.from(payload, "base64"));
      case "undefined":
        return undefined;
      case "-0":
        return -0;
      case "object":
        return mapFields(payload, unpack);
      case "extension":
        if (!extension) throw new TypeError("This value can only be read by the job that stored it.");
        return extension.unpack(payload);
    }
  }
  const parsed = JSON.parse(text);
  return (text.includes('"$":') ? unpack(parsed) : parsed) as Value;
}

/** A value as REST shows it: a `bigint` in decimal, a `Date` in ISO 8601, bytes in base64, all as strings. */
export function toJsonValue(value: unknown): unknown {
  if (typeof value === "bigint") return value.toString();
  if (typeof value !== "object" || value === null) return value ?? null;
  if (value instanceof Date) return value.toISOString();
  if (value instanceof Uint8Array) return toBase64(value);
  if (Array.isArray(value)) return value.map(toJsonValue);
  return mapFields(value, (field) => (field === undefined ? undefined : toJsonValue(field)));
}

/** `fromEntries` defines properties, so a field named `__proto__` stays a field. */
function mapFields(item: object, map: (field: unknown, name: string) => unknown): object {
  return Object.fromEntries(Object.entries(item).map(([name, field]) => [name, map(field, name)]));
}

function toBase64(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString("base64");
}

function fromHex(hex: string): bigint {
  return hex.startsWith("-") ? -BigInt(`0x${hex.slice(1)}`) : BigInt(`0x${hex}`);
}
