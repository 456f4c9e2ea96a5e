// The promise as a test: one captured build, started with an environment, must look the same in
// Chromium as the plain bundler's rebuild with that environment.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { newPage } from "../support/chromium.js";
import { run, serve, unbake } from "../support/commands.js";
import { folder, readTree } from "../support/folders.js";
import { readPage } from "../support/observing.js";
import { plainHost } from "../support/plain-host.js";

/** Private, and set in every build and at every start. It must get nowhere. */
export const CANARY = "canary-5d41402a";

export { plainHost };

/** What a visitor gets at `url`. The app leaves its own findings in `window.results`. */
export async function observe(t, url) {
  const page = await newPage(t);
  const requests = [];
  // Workers fetch unbake-env.js; the page itself must ask for nothing extra.
  page.on("request", (request) => {
    if (["script", "stylesheet", "document"].includes(request.resourceType())) {
      if (!request.url().endsWith("/unbake-env.js") || !page.workersStarted) requests.push(request);
    }
  });
  await page.exposeFunction("startingWorkers", () => (page.workersStarted = requests.length));
  await page.goto(url);
  const findings = await page.evaluate(async () => {
    const late = new Promise((resolve) => setTimeout(resolve, 45_000, "no results"));
    const results = await Promise.race([window.results, late]);
    const images = await Promise.all(
      [...document.images].map((image) => image.decode().then(() => image.naturalWidth, String)),
    );
    const show = (_, value) =>
      value === undefined || Number.isNaN(value) ? `(${String(value)})` : value;
    return JSON.stringify({ results, images }, show);
  });
  const { title, text, tags } = await readPage(page);
  const seen = JSON.stringify({ ...JSON.parse(findings), title, text, tags });
  const result = {
    ...JSON.parse(seen.replaceAll(new URL(page.url()).origin, "")),
    errors: page.errors,
  };
  await page.context().close();
  return { ...result, pageRequests: page.workersStarted ?? requests.length };
}

/** Captures the app in `dir`, and moves the output away, as a deployment would. */
export async function capture(t, dir, command, { out = "dist", env, flags = [] } = {}) {
  const heard = await unbake(["build", "--no-compress", ...flags, "--", ...command], {
    cwd: dir,
    env: { DB_URL: CANARY, ...env },
  });
  const site = path.join(folder(t), "site");
  fs.cpSync(path.join(dir, out), site, { recursive: true });
  const manifest = JSON.parse(fs.readFileSync(path.join(site, ".unbake/manifest.json")));
  return { site, manifest, ...heard };
}

/** The bytes of every hashed file, as served. */
async function hashedFiles(url, manifest) {
  const get = async (name) => {
    const response = await fetch(`${url}/${name}`);
    assert.equal(response.status, 200, name);
    assert.match(response.headers.get("cache-control"), /immutable/, name);
    return [name, Buffer.from(await response.arrayBuffer())];
  };
  return Object.fromEntries(await Promise.all(manifest.hashed.map(get)));
}

/**
 * Captures the app once, then compares it with a rebuild for each of `environments`.
 * `PUBLIC_URL` in one of them is the base path; `rebuild(base, env)` gives the command for it.
 * `check` sees the rebuild's observation of the first page, to rule out two equally broken apps.
 */
export async function differential(t, options) {
  const { dir, command, environments, check, out = "dist", pages = ["/deep/link"] } = options;
  const captured = await capture(t, dir, command, { out, env: options.buildEnv });
  const stored = readTree(captured.site);
  for (const [name, bytes] of Object.entries(stored)) assert.ok(!bytes.includes(CANARY), name);

  for (const [title, given] of Object.entries(environments)) {
    await t.test(title, async (t) => {
      const env = { DB_URL: CANARY, ...given };
      const mount = env.PUBLIC_URL ?? "";
      const rebuilt = path.join(dir, out);
      fs.rmSync(rebuilt, { recursive: true, force: true });
      await run(options.rebuild?.(mount, env) ?? command, {
        cwd: dir,
        env: { ...options.buildEnv, ...env },
      });
      for (const [name, bytes] of Object.entries(readTree(rebuilt))) {
        assert.ok(!bytes.includes("__unbake"), `the plain build's ${name} has a trace of ours`);
      }
      const oracle = await plainHost(t, rebuilt, mount);
      const ours = await serve(t, [captured.site], { cwd: path.dirname(captured.site), env });

      for (const page of pages) {
        const expected = await observe(t, oracle + mount + page);
        assert.deepEqual(expected.errors, []);
        if (page === pages[0]) check(expected, env);
        assert.deepEqual(await observe(t, ours.url + mount + page), expected);
        const html = await fetch(ours.url + mount + page, { headers: { accept: "text/html" } });
        assert.ok(!(await html.text()).includes(CANARY));
      }
      assert.ok(!ours.heard.output.includes(CANARY));
      const served = await hashedFiles(ours.url + mount, captured.manifest);
      for (const name of Object.keys(served)) assert.ok(served[name].equals(stored[name]), name);
    });
  }
  // Each script and style sheet is among the files that were just compared.
  const unhashed = Object.keys(stored).filter(
    (name) =>
      /\.(js|css)$/.test(name) && !name.startsWith(".") && !captured.manifest.hashed.includes(name),
  );
  const { envFiles = ["unbake-env.js"] } = options;
  assert.deepEqual(unhashed.sort(), [...envFiles, ...(options.unhashed ?? [])].sort());
  return captured;
}
