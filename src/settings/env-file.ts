// Not `util.parseEnv` or dotenv: they skip a line that they cannot read, and cut a password short at a "#".
import { readFileSync } from "node:fs";
import { SettingsError } from "./error.js";

const BLANK = /\s*(?:#[^\n]*)?/y;
const NAME = /(?:export[^\S\n]+)?([A-Za-z_][\w.-]*)[^\S\n]*=/y;
const QUOTED = /[^\S\n]*(?:"((?:\\.|[^"\\])*)"|'([^']*)'|`([^`]*)`)[^\S\n]*(?:#[^\n]*)?(?=\n|$)/sy;
const BARE = /(?![^\S\n]*["'`])[^\n]*/y;
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", '"': '"', "\\": "\\", $: "$" };

/** The variables of a `.env` file; none if there is no such file. */
export function readEnvFile(path: string): Record<string, string> {
  let content: Buffer;
  try {
    content = readFileSync(path);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    // A folder of that name is usually a Python environment.
    if (code === "ENOENT" || code === "EISDIR") return {};
    throw new SettingsError(`Cannot read ${path}: ${code}.`);
  }
  return parseEnvFile(content);
}

export function parseEnvFile(content: Buffer): Record<string, string> {
  const text = new TextDecoder(encodingOf(content)).decode(content).replace(/\r\n?/g, "\n");
  const variables = new Map<string, string>();
  let position = 0;
  const take = (pattern: RegExp) => {
    pattern.lastIndex = position;
    const match = pattern.exec(text);
    position += match?.[0].length ?? 0;
    return match;
  };
  // The line itself is not shown, since it may hold a secret.
  const refuse = (fault: string): never => {
    throw new SettingsError(`Line ${text.slice(0, position).split("\n").length} of .env ${fault}`);
  };

  while (position < text.length) {
    if (take(BLANK)?.[0]) continue;
    const name = take(NAME)?.[1] ?? refuse("is not of the form NAME=value. Start a comment with #.");
    const [, double, single, backticked] = take(QUOTED) ?? [];
    const value =
      double?.replace(/\\(.)/g, (sequence, letter) => ESCAPES[letter] ?? sequence) ??
      single ??
      backticked ??
      take(BARE)?.[0].replace(/\s#.*/s, "").trim() ??
      refuse(`gives ${name} a value whose closing quote is missing, or has text after it.`);
    if (/[\0\uFFFD]/.test(value)) refuse(`gives ${name} a value that is not UTF-8. Save the file as UTF-8.`);
    if (/^[“„‘].*[”“’]$/.test(value)) refuse(`puts the value of ${name} in curly quotes. Use straight ones.`);
    variables.set(name, value);
  }
  return Object.fromEntries(variables);
}

/** Windows PowerShell writes UTF-16. With no byte-order mark, the zero half of the first character tells. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || first === 0) return "utf-16be";
  return "utf-8";
}
