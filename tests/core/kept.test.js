// Each kind of private thing, alone: where it puts a site's renderer, and what is stored of it.
// The renderer here is a few lines, and needs no bundler.

import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import path from "node:path";
import { test } from "node:test";
import { repository, run } from "../support/commands.js";
import { folder, readTree } from "../support/folders.js";
import { defer } from "../support/scope.js";

const KEEP = `
  const [source, root, fixed] = process.argv.slice(1);
  const { Findings } = require(source + "/core/findings.cjs");
  const findings = new Findings(root);
  findings.sources.add(root + "/source.js");
  if (fixed) findings.fix(fixed, "the config computed with it", true);
  const app = {
    findings, scratch: fs.mkdtempSync(root + "/.scratch-"), prefixes: ["VITE_"], envFiles: [],
    defines: { env: { ...process.env } }, lookedUp: new Set(["VITE_NAME"]),
    named: new Set(["REGION", "DRAFTS", "DB_PASSWORD"]), isFromFile: () => false,
  };
  const pages = [{ path: "/", files: ["index.html"], headers: [process.env.HEADERS?.split(" ")] }];
  const output = { dir: root + "/dist", base: "/", pages, renderer: { folder: root + "/renderer" } };
  console.log(JSON.stringify(require(source + "/server/build/keep-pages.cjs").keepPages(app, output)));`;

/** Keeps a site whose page runs `code`. `stored` is the text of all that is kept. */
async function keep(t, code, { env, fixed = "", source = "", renderer } = {}) {
  const root = folder(t, {
    "dist/index.html": "page for eu-west",
    "dist/motd.txt": "published",
    "public/motd.txt": "published",
    "drafts.txt": "unpublished",
    "node_modules/.cache/drafts.txt": "unpublished",
    "node_modules/font/data.txt": "a font",
    "notes.txt": "password = made_up_1",
    "source.js": source,
    ".session/session.json": JSON.stringify({ standIns: {}, injected: [], bake: [], renderer }),
    "renderer/index.mjs": `import fs from "node:fs";
      import { execSync } from "node:child_process";
      export default () => async () => {
        process.env.VITE_NAME;
        ${code};
        return { "index.html": "page for eu-west" };
      };`,
  });
  const words = ["node", "-e", KEEP, path.join(repository, "npm/src"), root, fixed];
  const session = { UNBAKE_CAPTURE: path.join(root, ".session") };
  const { prerendered, warnings } = JSON.parse(
    (await run(words, { env: { ...env, ...session } })).stdout,
  );
  const { kept, anyPublic } = prerendered;
  const places = { inside: "dist/.unbake/pages", beside: "dist.unbake/pages" };
  const existing = Object.keys(places).filter((it) => fs.existsSync(path.join(root, places[it])));
  assert.equal(existing.join() || "off", kept.place);
  if (kept.place === "off") return { ...kept, warnings };
  const files = readTree(path.join(root, places[kept.place]));
  const { seen } = JSON.parse(files["record.json"]);
  return { ...kept, warnings, anyPublic, seen, stored: Object.values(files).join("\n") };
}

test("the files of packages, and compiled and published ones, are not private", async (t) => {
  const names = ["node_modules/font/data.txt", "public/motd.txt", "source.js"];
  const code = names.map((name) => `fs.readFileSync("${name}")`).join();
  const { place, files, warnings } = await keep(t, code, { source: "compiled" });
  assert.deepEqual([place, files, warnings], ["inside", names, []]);
});

const LOGIN = '"postgres://app:made-up@db.test"';
for (const [what, code, options] of [
  ["a private variable", "process.env.REGION", { env: { REGION: "moon-1" } }],
  ["a value computed from one", '"1-noom"', { env: { ZONE: "moon-1" }, fixed: "ZONE" }],
  ["an unpublished file", 'fs.readFileSync("drafts.txt")'],
  ["a file in a tool's cache", 'fs.readFileSync("node_modules/.cache/drafts.txt")'],
  ["a command's output", 'execSync("echo hello")'],
  ["a login in the app's source", LOGIN, { source: LOGIN }],
]) {
  test(`${what} puts the renderer beside the site`, async (t) => {
    const { place, warnings } = await keep(t, code, options);
    assert.deepEqual([place, warnings], ["beside", []]);
  });
}

test("`renderer` overrides the choice of place", async (t) => {
  for (const renderer of ["inside", "off"]) {
    const { place, warnings } = await keep(t, 'fs.readFileSync("drafts.txt")', { renderer });
    assert.deepEqual([place, warnings], [renderer, []]);
  }
});

test("the listing of variables by the package `debug` makes no page depend on them", async (t) => {
  const listing = (pattern) => `Object.keys(process.env).filter((key) => ${pattern}.test(key))`;
  const env = { REGION: "moon-1" };
  assert.deepEqual((await keep(t, listing("/^debug_/i"), { env })).anyPublic, []);
  assert.deepEqual((await keep(t, listing("/^VITE_/"), { env })).anyPublic, ["/"]);
});

test("a private value is stored only if it is a switch or a page shows it", async (t) => {
  const env = { REGION: "eu-west", DRAFTS: "true", DB_PASSWORD: "test" };
  const { seen } = await keep(t, "process.env.DB_PASSWORD", { env });
  assert.deepEqual(
    Object.keys(env).filter((name) => seen[name].instead === env[name]),
    ["REGION", "DRAFTS"],
  );
});

test("a file with a credential in it is read live", async (t) => {
  const { live, stored, warnings } = await keep(t, 'fs.readFileSync("notes.txt")');
  assert.deepEqual([live, stored.includes("made_up"), warnings], [["notes.txt"], false, []]);
});

test("a backend's answer is private, and a token that a later request sends is not stored", async (t) => {
  const server = http.createServer(({ url }, response) =>
    response.end(url === "/session" ? "a1b2c3d4e5f6a7b8" : "three posts"),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  defer(t, () => server.close().closeAllConnections());
  const host = `127.0.0.1:${server.address().port}`;
  const code = `const cookie = await (await fetch("http://${host}/session")).text();
    await (await fetch("http://${host}/posts?" + 6 * 7007, { headers: { cookie } })).text()`;
  const { place, hosts, live, stored } = await keep(t, code);
  assert.deepEqual([place, hosts, live], ["beside", [host], [`an answer of ${host}`]]);
  assert.deepEqual(
    ["three posts", "a1b2c3", "42042"].filter((it) => stored.includes(it)),
    ["three posts"],
  );
});

for (const [what, secret, cause] of [
  ["a secret in Base64", btoa("site:made-up-4711"), "the value of CMS_PASSWORD"],
  [
    "a private key",
    `-----BEGIN ${"PRIVATE"} KEY-----\\nMIIEvQIBADANBg`,
    "a private key or a token",
  ],
]) {
  test(`code with ${what} is not kept`, async (t) => {
    const env = { CMS_PASSWORD: "made-up-4711" };
    const { warnings, stored } = await keep(t, `"${secret}"`, { env });
    assert.match(warnings.join(), new RegExp(`will stop, .* their code holds ${cause}$`));
    assert.ok(!stored.includes(secret));
  });
}

test("a login with which the framework asks for its pages is not kept", async (t) => {
  const env = { HEADERS: "x-api-key made_up_4711" };
  const { warnings, stored } = await keep(t, "", { env });
  assert.match(warnings.join(), /will stop, .* a login header$/);
  assert.ok(!stored.includes("made_up"));
});
