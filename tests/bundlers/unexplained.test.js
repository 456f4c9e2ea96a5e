// Failing closed: a variable that the build read, by whatever route, follows or is named at start.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { serve } from "../support/commands.js";
import { readTree } from "../support/folders.js";
import { capture } from "./differential.js";
import { VITE_BUILD, problems, smallApp } from "./small-app.js";

const TOKEN = "token-7c1e55d0";
const append = (code) => `fs.appendFileSync("dist/notes.txt", String(${code}) + "\\n");`;

/** Each variable takes a route of its own into the site, and no adapter knows any of them. */
const ROUTES = {
  "package.json": JSON.stringify({
    type: "module",
    scripts: {
      build: "vite build && node after.js && echo $IN_SCRIPT >> dist/notes.txt && sh stamp.sh",
    },
  }),
  ".env": `VITE_TEXT=hello\nVITE_CHECKED=yes\nVITE_PROXIED=on\nVITE_DEV_API=http://127.0.0.1:9
    VITE_PASSED=a\nOF_THE_BACKEND=1\nLOADED_FLAG=off`,
  "site.env": "PARSED_FLAG=1",
  "main.js": `window.results = [import.meta.env.VITE_TEXT, import.meta.env.VITE_CHECKED, __PASSED__];
    window.more = [import.meta.env.VITE_DEV_API, import.meta.env.VITE_PROXIED, import.meta.env.VITE_BOTH];`,
  "vite.config.js": `import fs from "node:fs"; import { loadEnv } from "vite"; import tool from "unknown-tool";
    export default ({ command, mode }) => {
      const env = loadEnv(mode, ".");
      process.env = { ...process.env };
      if (!env.VITE_CHECKED) throw new Error("set VITE_CHECKED");
      const both = env.VITE_BOTH;
      return {
        define: { __PASSED__: JSON.stringify(env.VITE_PASSED) },
        server: {
          open: env.VITE_PROXIED === "on",
          proxy: command === "serve" ? { "/api": env.VITE_DEV_API } : {},
        },
        plugins: [tool(), { name: "own", closeBundle() { ${append("btoa(both) + process.env.IN_HOOK + process.env.CI")} } }],
      };
    };`,
  "node_modules/unknown-tool/package.json": '{ "name": "unknown-tool" }',
  "node_modules/unknown-tool/index.js": `const fs = require("node:fs");
    module.exports = () => ({ name: "unknown", async closeBundle() {
      const env = { ...process.env };
      // As Nuxt's loader does: it asks for each variable again, long after it has listed them.
      await new Promise(setImmediate);
      for (const name in env) if (process.env[name] === undefined) process.env[name] = env[name];
      const own = Object.keys(env).filter((name) => name.startsWith("TOOL_OPTION_"));
      ${append("[process.env.TOOL_THEME, env.TOOL_COPIED, own, process.env.GITHUB_SHA]")}
    } });`,
  "after.js": `import fs from "node:fs"; import { once } from "node:events"; import { parseEnv } from "node:util";
    import { Worker } from "node:worker_threads";
    const read = (name) => process.env[name];
    process.loadEnvFile(".env");
    ${append('[read("COMPUTED".concat("_KEY_NAME")), process.env.LOADED_FLAG === "on", process.env.CMS_TOKEN.length]')}
    ${append('JSON.stringify(parseEnv(fs.readFileSync("site.env", "utf8")))')}
    // A proxy must not get in the way of what the real object allows.
    structuredClone({ env: process.env });
    await once(new Worker("./worker.js", { workerData: [process.env] }), "exit");`,
  "worker.js": `import fs from "node:fs"; ${append("process.env.IN_WORKER")}`,
  "stamp.sh": 'OUT=dist; echo "${IN_SHELL:-none}" >> $OUT/notes.txt',
};

const READERS = {
  VITE_BOTH: "vite.config.js",
  IN_HOOK: "vite.config.js",
  TOOL_THEME: "the package unknown-tool",
  TOOL_COPIED: "the package unknown-tool",
  TOOL_OPTION_SIZE: "the package unknown-tool",
  COMPUTED_KEY_NAME: "after.js",
  LOADED_FLAG: "after.js",
  PARSED_FLAG: "after.js",
  CMS_TOKEN: "after.js",
  IN_WORKER: "worker.js",
  IN_SCRIPT: "package.json",
  IN_SHELL: "stamp.sh",
};

test("a variable that no adapter follows is named with its reader, and only when it changes", async (t) => {
  const dir = await smallApp(t, ROUTES);
  const built = { CMS_TOKEN: TOKEN, IN_HOOK: "a", TOOL_THEME: "dark", OUT: "a" };
  const { site, stdout } = await capture(t, dir, ["npm", "run", "build"], { env: built });
  assert.match(stdout, /cannot tell what for.*\n +CMS_TOKEN +after\.js\n/);
  assert.doesNotMatch(stdout, /TOOL_/);

  const changed = Object.fromEntries(Object.keys(READERS).map((name) => [name, "other"]));
  const warnings = (await problems(site, changed)).matchAll(
    /`(\w+)` may not take effect: (.*?) read/g,
  );
  assert.deepEqual(Object.fromEntries([...warnings].map(([, ...pair]) => pair)), READERS);

  const healthy = {
    ...{
      VITE_TEXT: "b",
      VITE_CHECKED: "b",
      VITE_PASSED: "b",
      VITE_PROXIED: "b",
      VITE_DEV_API: "b",
    },
    ...{ IN_HOOK: "a", TOOL_THEME: "dark", IN_WORKER: "", LOADED_FLAG: "off", OF_THE_BACKEND: "2" },
    ...{ CI: "true", GITHUB_SHA: "b", TZ: "Asia/Tokyo", KUBERNETES_SERVICE_HOST: "b", OUT: "b" },
  };
  assert.equal(await problems(site, healthy, 0, "--strict"), "");

  fs.writeFileSync(`${site}/.unbake/unbake.toml`, "[vars.IN_HOOK]\nallow_fixed = true");
  assert.equal(await problems(site, { IN_HOOK: "b" }), "");
  const manifest = JSON.parse(readTree(site)[".unbake/manifest.json"]);
  assert.equal(manifest.unexplained.CMS_TOKEN.digest, "withheld");
});

test("--verify tries each unexplained variable, and says safe only when none is left", async (t) => {
  const after = `import fs from "node:fs"; const { SITE_URL, UNUSED } = process.env;
    fs.writeFileSync("dist/robots.txt", "Sitemap: " + SITE_URL + "/sitemap.xml");`;
  const verified = async (more) => {
    const dir = await smallApp(t, { "after.js": after + more }, "vite build && node after.js");
    return capture(t, dir, VITE_BUILD, { flags: ["--verify"], env: { CMS_TOKEN: TOKEN } });
  };

  const safe = await verified("");
  assert.match(safe.stdout, /Verified: safe to build once. 2 variables/);
  const env = { SITE_URL: "https://b.test", UNUSED: "b" };
  const server = await serve(t, [safe.site, "--strict"], { env });
  const robots = await fetch(`${server.url}/robots.txt`);
  assert.equal(await robots.text(), "Sitemap: https://b.test/sitemap.xml");

  const flag = `if (process.env.BETA === "on") fs.writeFileSync("dist/beta.html", "");`;
  const unsure = await verified(`${flag} process.env.CMS_TOKEN.trim();`);
  assert.doesNotMatch(unsure.stdout, /safe/);
  assert.match(unsure.stdout, /Another value needs another build for BETA/);
  assert.match(unsure.stdout, /still cannot tell what the build does with CMS_TOKEN/);
});
