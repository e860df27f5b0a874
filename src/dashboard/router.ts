import { fileURLToPath } from "node:url";
import express, { Router } from "express";

/** Scripts, styles and data come from this server alone, and no text can become markup. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'self'",
  "form-action 'self'",
  "frame-ancestors 'self'",
  "require-trusted-types-for 'script'",
].join("; ");

/** Serves the bundle that the build made of `browser/`, and the one document behind every page. */
export function dashboard(): Router {
  const router = Router();
  router.use("/dashboard/assets", express.static(fileURLToPath(new URL("assets", import.meta.url))));
  router.get(/^\/dashboard(?!\/assets\/)(?:\/.*)?$/, (request, response) => {
    response.set({ "Content-Security-Policy": POLICY, "Cache-Control": "no-cache" });
    response.type("html").send(documentAt(request.path));
  });
  return router;
}

/** Its base is relative, so it works under whatever path an app or a proxy has put the API. */
function documentAt(path: string): string {
  const depth = path.split("/").length - 2;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<base href="${"../".repeat(depth)}dashboard/">
<title>Tutti</title>
<link rel="icon" href="assets/icon.svg">
<link rel="stylesheet" href="assets/app.css">
<script type="module" src="assets/app.js"></script>
</head>
<body><noscript>The dashboard needs JavaScript.</noscript></body>
</html>
`;
}
