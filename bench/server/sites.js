// The folders that are served, all made from swagger-ui-dist's files.

import fs from "node:fs";
import path from "node:path";
import { run } from "../../tests/support/commands.js";
import { app, folder, toolchain, write } from "../../tests/support/folders.js";

/** @import { Scope } from "../../tests/support/commands.js" */

export const [STYLES, BUNDLE] = ["swagger-ui.css", "swagger-ui-bundle.js"];
export const [NONCE, PREFIX] = ["CSP_NONCE", "/apps/shop"];
export const [PLACEHOLDER, VALUE] = ["BAKED_VITE_API_URL", "https://qa.example"];

/**
 * @param {Scope} scope
 * @param {string} binary
 */
export async function makeSites(scope, binary) {
  const swagger = path.join(await toolchain("swagger"), "node_modules/swagger-ui-dist");
  /** @param {string} name */
  const read = (name) => fs.readFileSync(path.join(swagger, name), "utf8");
  const root = folder(scope);
  // nginx reads it as another user.
  fs.chmodSync(root, 0o755);

  // Swagger's page as a Vite app that reads a variable, with Swagger's files in `public`.
  const project = await app(scope, "swagger", {
    "package.json": "{}",
    "main.js": "console.log(import.meta.env.VITE_API_URL)",
    "index.html": read("index.html")
      .replaceAll(/(href|src)="(\.\/)?/g, '$1="/')
      .replace("</body>", '<script type="module" src="/main.js"></script></body>'),
  });
  const filter = (/** @type {string} */ file) => !file.endsWith("index.html");
  fs.cpSync(swagger, path.join(project, "public"), { recursive: true, filter });
  console.error("Building the sites");
  await run([binary, "build", "--best-compression", "--", "npx", "vite", "build"], {
    cwd: project,
  });
  const [captured, large] = ["captured", "large"].map((name) => {
    fs.cpSync(path.join(project, "dist"), path.join(root, name), { recursive: true });
    return path.join(root, name);
  });
  // A build only copies `public`, so this is what it would make of ten times the files.
  for (let copy = 1; copy < 10; copy++) {
    fs.cpSync(swagger, path.join(large, `copy${copy}`), { recursive: true, filter });
  }

  // The peers get the page that unbake sends.
  const plain = path.join(root, "plain");
  await run([binary, "apply", captured, "--out", plain], {
    cwd: root,
    env: { VITE_API_URL: VALUE },
  });

  const prefixed = path.join(root, "prefixed");
  await run([binary, "apply", captured, "--base-path", PREFIX, "--out", prefixed], {
    cwd: root,
    env: { VITE_API_URL: VALUE },
  });

  const nonced = path.join(root, "nonced");
  const page = fs.readFileSync(path.join(plain, "index.html"), "utf8");
  write(nonced, {
    "index.html": page.replaceAll("<script ", `<script nonce="${NONCE}" `),
    _headers: `/*\n  Content-Security-Policy: script-src 'nonce-${NONCE}'`,
  });

  const adopted = path.join(root, "adopted");
  write(adopted, {
    "index.html": read("index.html"),
    [BUNDLE]: `window.api="${PLACEHOLDER}";${read(BUNDLE)};fetch("${PLACEHOLDER}/ready");`,
  });
  return { root, captured, large, plain, prefixed, nonced, adopted };
}
