// Bundles the dashboard's browser code, so that its libraries are needed neither at run time nor from a CDN.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";

const LIBRARIES = ["preact", "uplot"];

export async function bundleDashboard(root) {
  const source = join(root, "src/dashboard/browser");
  const licences = LIBRARIES.map(
    (name) => `${name}: ${readFileSync(join(root, "node_modules", name, "LICENSE"), "utf8")}`,
  );
  await build({
    entryPoints: [
      { in: join(source, "main.tsx"), out: "app" },
      { in: join(source, "styles/app.css"), out: "app" },
      { in: join(source, "icon.svg"), out: "icon" },
    ],
    outdir: join(root, "dist/src/dashboard/assets"),
    loader: { ".svg": "copy" },
    bundle: true,
    minify: true,
    format: "esm",
    // The first releases with light-dark().
    target: ["chrome123", "firefox124", "safari17.5"],
    footer: { js: `/*!\n${licences.join("\n")}*/` },
  });
}
