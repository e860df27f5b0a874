import { Refusal } from "../refusal.js";
import { messageOf } from "../wording.js";

/** Deeper than real requests go, and well within what the codec stores. */
const MAX_NESTING = 100;

const utf8 = new TextDecoder("utf-8", { fatal: true });

/** Reads a request's bytes as JSON, whatever its content type says. An empty body is undefined. */
export function parseBody(bytes: unknown): unknown {
  // An Express app that mounts the API may have parsed the body already.
  if (!Buffer.isBuffer(bytes)) return bytes;
  const text = decodeText(bytes).trim();
  if (text === "") return undefined;
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    const example = 'Send JSON with double quotes, such as {"n":20}.';
    throw new Refusal("invalid", "invalid_json", `The body is not JSON: ${messageOf(error)}. ${example}`);
  }
  checkValue(value, 0);
  return value;
}

/** JSON starts with an ASCII character, so a zero among the first two bytes marks UTF-16 as well as a BOM does. */
function decodeText(bytes: Buffer): string {
  const [first, second] = bytes;
  try {
    if (first === 0xff || second === 0) return new TextDecoder("utf-16le", { fatal: true }).decode(bytes);
    if (first === 0xfe || first === 0) return new TextDecoder("utf-16be", { fatal: true }).decode(bytes);
    return utf8.decode(bytes);
  } catch {
    throw new Refusal(
      "invalid",
      "invalid_encoding",
      "The body is not UTF-8 or UTF-16 text. Send it as UTF-8.",
    );
  }
}

function checkValue(value: unknown, depth: number): void {
  if (typeof value === "number" && !Number.isFinite(value)) {
    throw new Refusal(
      "invalid",
      "invalid_json",
      "The body holds a number beyond 1.8e308. Send it as a string.",
    );
  }
  if (typeof value !== "object" || value === null) return;
  if (depth >= MAX_NESTING) {
    throw new Refusal("invalid", "too_deep", `The body is nested more than ${MAX_NESTING} levels deep.`);
  }
  for (const child of Object.values(value)) checkValue(child, depth + 1);
}
