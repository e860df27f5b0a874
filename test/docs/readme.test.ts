import { execFile } from "node:child_process";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect } from "chai";
import { type Stack, startStack } from "../support/stack.js";

const root = new URL("../../", import.meta.url);
const read = (url) => readFileSync(url, "utf8");

describe("the README", () => {
  const readme = read(new URL("README.md", root));
  let stack: Stack;
  after(() => stack?.stop());

  it("shows what its curl lines answer, against its own mine.ts", async () => {
    stack = await startStack({ env: { REDIS_URL: undefined } });
    writeFileSync(join(stack.folder, "mine.ts"), /```ts\n(.*?)```/s.exec(readme)[1]);
    const dev = stack.spawn(["dev", "--workers", "mine.ts"]);
    const address = await dev.shows(() => /ready at http:\/\/(\S+)/.exec(dev.stdout)?.[1]);

    const examples = [...readme.matchAll(/^(curl .*)\n# (.*)$/gm)];
    expect(examples).to.have.length(readme.match(/^curl /gm).length);
    for (const [, command, shown] of examples) {
      const { stdout } = await promisify(execFile)("sh", ["-c", command.replace("localhost:3000", address)]);
      const fields = Object.entries(JSON.parse(shown.replace(",…}", "}")));
      const answer = JSON.parse(stdout);
      for (const [name, value] of fields) {
        if (value === "…") expect(answer[name], command).to.be.a("string");
        else expect(answer[name], command).to.deep.equal(value);
      }
      if (!shown.endsWith(",…}")) expect(answer).to.have.keys(fields.map(([name]) => name));
    }
  });
});

describe("the manual", () => {
  const docs = readdirSync(new URL("docs/", root)).filter((name) => name.endsWith(".md"));
  const pages = ["README.md", "CONTRIBUTING.md", ...docs.map((name) => `docs/${name}`)];
  const anchorsOf = (url) =>
    [...read(url).matchAll(/^#+ (.*)$/gm)].map(
      ([, title]) =>
        `#${title
          .toLowerCase()
          .replace(/[^\w -]/g, "")
          .replaceAll(" ", "-")}`,
    );

  it("links to files and headings that exist, and names source files that do", () => {
    const broken = pages.flatMap((page) => {
      const text = read(new URL(page, root));
      const links = [...text.matchAll(/\]\((?!http)([^)]+)\)/g)].map(
        ([, link]) => new URL(link, new URL(page, root)),
      );
      const paths = [...text.matchAll(/`((?:src|test|bench|workers|examples|deploy|docs)\/[\w./-]*)`/g)];
      return [...links, ...paths.map(([, path]) => new URL(path, root))]
        .filter((url) => !existsSync(url) || (url.hash && !anchorsOf(url).includes(url.hash)))
        .map((url) => `${page}: ${url.href.replace(root.href, "")}`);
    });
    expect(broken).to.deep.equal([]);
  });
});
