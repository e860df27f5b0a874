import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { expect } from "chai";

const root = fileURLToPath(new URL("../..", import.meta.url));

/** Each import that exists at run time, as the paths of both its ends. */
function importsIn(folder) {
  const files = readdirSync(join(root, folder), { recursive: true }).filter((name) => /\.tsx?$/.test(name));
  return files.flatMap((name) => {
    const file = join(root, folder, name);
    const found = readFileSync(file, "utf8").matchAll(
      /^(?:import|export) (?!type)[^;]*?from "(\.[^"]+)"|import\("(\.[^"]+)"\)/gm,
    );
    return [...found].map(([, fixed, lazy]) =>
      [file, join(dirname(file), fixed ?? lazy)].map((path) => relative(root, path)),
    );
  });
}

describe("imports", () => {
  it("point down the table in docs/architecture.md", () => {
    const table = /\| In `src\/` .*?\n\n/s.exec(readFileSync(join(root, "docs/architecture.md"), "utf8"))[0];
    const layers = table
      .split("\n")
      .slice(2)
      .map((row) => row.split("|")[1]?.match(/\w+/g) ?? []);
    const depthOf = (path) => layers.findIndex((layer) => layer.includes(path.split("/")[1]));
    const between = importsIn("src").filter(
      ([from, to]) => depthOf(from) >= 0 && depthOf(to) >= 0 && from.split("/")[1] !== to.split("/")[1],
    );
    expect(between).to.have.length.above(100);
    expect(between.filter(([from, to]) => depthOf(from) >= depthOf(to))).to.deep.equal([]);
  });

  it("from the built-in workers reach only the public entry point", () => {
    const targets = importsIn("workers")
      .map(([, to]) => to)
      .filter((to) => !to.startsWith("workers/"));
    expect(new Set(targets)).to.deep.equal(new Set(["src/index.js"]));
  });
});
