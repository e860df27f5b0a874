import { brotliDecompressSync, unzipSync } from "node:zlib";
import type { Request } from "express";
import { Refusal } from "../refusal.js";
import { messageOf, quote } from "../wording.js";

/** Deeper than real requests go, and well within what the codec stores. */
const MAX_NESTING = 100;

const utf8 = new TextDecoder("utf-8", { fatal: true });

const DECOMPRESSORS = new Map([
  ["gzip", unzipSync],
  ["deflate", unzipSync],
  ["br", brotliDecompressSync],
]);

/**
 * A request's bytes. Not by `express.raw`, which takes in all of an oversized body before it refuses: here the
 * refusal goes out at once, and Node discards what still arrives.
 */
export async function readBody(request: Request, limit: number): Promise<unknown> {
  // An Express app that mounts the API may have read the body already.
  if (request.readableEnded)
    return typeof request.body === "string" ? Buffer.from(request.body) : request.body;
  const { "content-length": length, "content-encoding": coding = "identity" } = request.headers;
  if (Number(length) > limit) throw tooLarge(limit);
  const bytes = await new Promise<Buffer>((resolve, reject) => {
    const parts: Buffer[] = [];
    let size = 0;
    request.on("data", (part: Buffer) => {
      size += part.length;
      if (size <= limit) parts.push(part);
      else if (size - part.length <= limit) reject(tooLarge(limit));
    });
    request.on("end", () => resolve(Buffer.concat(parts)));
    request.on("error", () => reject(new Refusal("invalid", "unreadable_request", "The body broke off.")));
  });
  return coding === "identity" ? bytes : decompress(bytes, coding, limit);
}

function decompress(bytes: Buffer, coding: string, limit: number): Buffer {
  try {
    const unpacked = DECOMPRESSORS.get(coding.toLowerCase())?.(bytes, { maxOutputLength: limit });
    if (unpacked) return unpacked;
  } catch (error) {
    if (error instanceof RangeError) throw tooLarge(limit);
  }
  const message = `The body cannot be unpacked as ${quote(coding)}, its Content-Encoding. Use gzip, deflate, br or none.`;
  throw new Refusal("invalid", "invalid_encoding", message);
}

function tooLarge(limit: number): Refusal {
  const message = `The body is larger than ${limit} bytes (TUTTI_MAX_BODY_BYTES).`;
  return new Refusal("too_large", "body_too_large", message);
}

/** Reads a request's bytes as JSON, whatever its content type says. An empty body is undefined. */
export function parseBody(bytes: unknown): unknown {
  if (!Buffer.isBuffer(bytes)) {
    checkValue(bytes, 0);
    return bytes;
  }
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
