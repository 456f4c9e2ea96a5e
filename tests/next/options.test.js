// A Pages Router app with the options that change how it is served: locales, a cache handler that
// environments share, and a server of its own. It moved over from next-dynenv, and has no script.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { run, unbake } from "../support/commands.js";
import { app } from "../support/folders.js";
import { capture, installPackage, next, observe, startServer, underRun } from "./support.js";

const page = (more = "") => `
import { useRouter } from "next/router";
import { useEffect, useState } from "react";
import { fromPackage } from "some-widget";
${more}
export default function Page({ text }) {
  const [isReady, setReady] = useState(false);
  useEffect(() => setReady(true), []);
  return <main data-ready={isReady ? "" : undefined}>
    {useRouter().locale} {process.env.NEXT_PUBLIC_NAME} {process.env.NEXT_PUBLIC_ZONE} {text} {isReady && fromPackage()}
  </main>;
}`;

const FILES = {
  "package.json": '{ "name": "docs" }',
  "next.config.mjs": `
import { makeEnvPublic } from "unbake/next";
makeEnvPublic("ZONE", { logLevel: "silent" });
export default (phase) => ({
  i18n: { locales: ["en", "de"], defaultLocale: "en" },
  trailingSlash: process.env.SLASH === "yes",
  cacheHandler: new URL("handler.js", import.meta.url).pathname,
  cacheMaxMemorySize: 0,
  experimental: { cpus: 1 },
});`,
  "handler.js": `
const fs = require("node:fs");
const file = (key) => "store/" + encodeURIComponent(key);
module.exports = class {
  async get(key) { return fs.existsSync(file(key)) ? JSON.parse(fs.readFileSync(file(key))) : null; }
  async set(key, value) { fs.writeFileSync(file(key), JSON.stringify({ value, lastModified: Date.now() })); }
};`,
  "store/.keep": "",
  "server.js": `
const app = require("next")({ dev: false });
app.prepare().then(() => require("node:http").createServer(app.getRequestHandler())
  .listen(process.env.PORT, "127.0.0.1", () => console.log("Ready in time")));`,
  // Nothing in the project names this variable, and the build does not have it.
  "node_modules/some-widget/index.js":
    'exports.fromPackage = () => process.env.NEXT_PUBLIC_WIDGET || "no widget";',
  "pages/index.js": page(),
  "pages/404.js": page(),
  "pages/news.js": page(
    "export const getStaticProps = () => ({ props: { text: process.env.HEADLINE }, revalidate: 3600 });",
  ),
};
const VISITS = [["/"], ["/de"], ["/news"], ["/de/news"], ["/de/nothing"]];

test("locales, a cache handler and a custom server", async (t) => {
  const dir = await app(t, "next16", FILES);
  installPackage(dir);
  const build = await next("next16", "build");
  const values = (it) => ({ NEXT_PUBLIC_NAME: it, ZONE: `zone ${it}`, HEADLINE: `news ${it}` });
  const look = async (command, env) => {
    const server = await startServer(t, command, { cwd: dir, env });
    const seen = await observe(t, server.url, VISITS);
    await server.stop();
    return seen;
  };
  const command = ["node", "server.js"];
  const env = { ...values("qa"), NEXT_PUBLIC_WIDGET: "widget" };

  const { output } = await capture(build, { cwd: dir, env: values("built") });
  assert.match(output, /compiling again, as a dependency reads NEXT_PUBLIC_WIDGET/);
  assert.match(output, /SLASH is fixed: Next.js compiles in `trailingSlash`/);
  const refused = await unbake(["run", "--", "true"], {
    cwd: dir,
    env: { SLASH: "yes" },
    status: 1,
  });
  assert.match(refused.stderr, /SLASH.*trailingSlash/s);

  const other = await look(underRun(command), values("other"));
  assert.equal(other["/de/news"].sent.content[0], "de other zone other news other ");
  for (const name of ["first", "second"]) {
    const server = await startServer(t, command, { cwd: dir, env: { HEADLINE: name } });
    const { hydrated, errors } = (await observe(t, server.url, [["/news"]]))["/news"];
    const content = `en built zone built ${name} no widget`;
    assert.deepEqual([hydrated.content, errors], [[content], []], "without `unbake run`");
    await server.stop();
  }
  const seen = await look(underRun(command), env);

  for (const name of fs.readdirSync(path.join(dir, "store"))) {
    fs.rmSync(path.join(dir, "store", name));
  }
  await run(build, { cwd: dir, env });
  const expected = await look(command, env);
  assert.equal(expected["/de/news"].hydrated.content[0], "de qa zone qa news qa widget");
  assert.deepEqual(seen, expected);
});
