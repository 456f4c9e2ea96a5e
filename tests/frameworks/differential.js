// What every such framework must pass. Its app has these pages, each with a `main`, and with an
// element that gets `data-ready` once the page has hydrated:
//
//   /        prerendered. Shows NAME, FLAG, LATE, EMPTY and NEVER, each under the public prefix, as
//            the server rendered them and as the browser reads them. Links to /posts and /live.
//   /posts   prerendered. Shows NAME, and the answer of `${CMS}/posts` to the bearer of CMS_TOKEN.
//   /plain   prerendered. Reads nothing, and has a random number in `data-stamp`.
//   /live    only with a server. Rendered for each request. Shows NAME and the length of SECRET.
//   /raw     only with a server. An endpoint that answers with `RAW`, as HTML.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { manualSays } from "../docs/abilities.js";
import { binary, freePort, run, serve, unbake } from "../support/commands.js";
import { folder, readTree, toolchain } from "../support/folders.js";
import { agreesOnEarlierFiles } from "./earlier-files.js";
import { behindEachLayer } from "./layers.js";
import { RAW, TOKEN, cms, deploy, observe, startNode, startReadOnly, toolEnv } from "./support.js";

const VERSIONS = JSON.parse(fs.readFileSync(new URL("versions.json", import.meta.url)));
/** The app reads two variables that may be unset, and is rightly told so. */
const ALARM = /unbake:|warning(?!.*(LATE|NEVER)` is not set)/;
const AWKWARD = `a "b" 'c' </script><!-- & \\ \` é 😀 \u2028.`;

/**
 * @typedef {object} Subject
 * @property {string} toolchain
 * @property {(dir: string, how: { isStatic: boolean, env: object }) => Promise<void>} create Fills `dir`.
 * @property {string} prefix
 * @property {string[]} build The command.
 * @property {{ dir: string, command: string[], needsPackages?: boolean, files: string, handler: string }} [server]
 *   The last two are for layers.js.
 * @property {string} [site] The folder of the static output.
 * @property {string[]} [siteFlags] For `unbake build`.
 * @property {[built: object, other: object]} [values] More variables.
 * @property {[route: string, link?: string][]} [visits] More of them.
 * @property {string[]} [fetches] Paths whose bodies must equal a rebuild's.
 * @property {string[]} [compiledIn] Variables that a rebuild's server is started without.
 * @property {boolean} [readsOnEveryPage] Whether the framework puts public values into /plain too.
 * @property {(t: object, run: object) => Promise<void>} [more] The framework's own checks.
 */

/** Tests each output that versions.json lists for this version. The manual's table is that list. */
export function behavesAsRebuilt(framework, version, subject) {
  const { outputs } = VERSIONS.find((it) => it.framework === framework && it.version === version);
  const isNewest = VERSIONS.findLast((it) => it.framework === framework).version === version;
  for (const output of outputs) {
    test(`${framework} ${version}, ${output}`, (t) =>
      compare(t, `${framework} ${version}.`, subject, output === "static", isNewest));
  }
}

/** @param {Subject} subject */
export async function compare(t, label, subject, isStatic, isNewest) {
  const { prefix, server } = subject;
  const [, framework, version] = /^(.*) (\d+)\./.exec(label);
  const row = framework === "Angular" ? "Angular with SSR" : framework;
  const tools = await toolchain(subject.toolchain);
  const env = await toolEnv(tools);
  const project = folder(t, {}, tools);
  await subject.create(project, { isStatic, env });
  const backend = await cms(t, "three posts");
  const prefixed = (values) =>
    Object.fromEntries(Object.entries(values).map(([name, it]) => [prefix + name, it]));
  const forPages = { CMS: backend.url, CMS_TOKEN: TOKEN };
  const built = {
    ...prefixed({ NAME: "built name", FLAG: "off", EMPTY: "not empty" }),
    SECRET: "canary-built",
    ...subject.values?.[0],
  };
  const other = {
    ...prefixed({ NAME: AWKWARD, FLAG: "on", LATE: "late", EMPTY: "" }),
    SECRET: "canary-of-another-length",
    ...subject.values?.[1],
  };

  const flags = isStatic ? (subject.siteFlags ?? []) : [];
  const captured = await unbake(["build", "--no-compress", ...flags, "--", ...subject.build], {
    cwd: project,
    env: { ...env, ...built, ...forPages },
  });
  const askedByCapture = backend.heard.splice(0);
  const output = isStatic ? subject.site : server.dir;
  const packages = !isStatic && server.needsPackages ? tools : undefined;
  const root = deploy(t, project, output, packages);
  const dir = path.join(root, output);

  const oracle = { ...built, ...other, ...forPages };
  await run(subject.build, { cwd: project, env: { ...env, ...oracle } });
  const askedByRebuild = backend.heard.splice(0);
  const rebuiltRoot = deploy(t, project, output, packages);
  fs.rmSync(path.join(rebuiltRoot, output, ".unbake"), { recursive: true, force: true });

  /** Starts the captured build. */
  const start = (t, values) =>
    isStatic
      ? serve(t, [dir], { env: { ...env, ...values } })
      : startNode(t, [binary, "run", "--", ...server.command], { cwd: root, env: values });
  /** What `check` says as it fails. */
  const stops = async (values) =>
    (await unbake(["check", dir], { env: { ...env, ...values }, status: 1 })).stderr;
  const stampOf = (html) => /data-stamp="?([\d.]+)/.exec(html)[1];
  const files = readTree(dir);
  const plain = Object.keys(files).find((it) => /(^|\/)plain(\/index)?\.html$/.test(it));
  const stamp = stampOf(String(files[plain]));
  const visits = [
    ["/", "posts"],
    ["/posts"],
    ["/plain"],
    ...(isStatic ? [] : [["/", "live"], ["/live"]]),
  ];
  visits.push(...(subject.visits ?? []));

  await t.test("the build names what it found, and keeps no secret", () => {
    const summary = captured.stdout.slice(captured.stdout.lastIndexOf("Captured "));
    assert.ok(summary.includes(label), summary);
    assert.match(summary, new RegExp(`${prefix}NAME .* /, .*/posts`));
    assert.doesNotMatch(captured.stderr, /^warning(?!.*(deprecated|experimental))/im);
    assert.ok(askedByRebuild.length > 0);
    assert.deepEqual(askedByCapture, askedByRebuild);
    assert.deepEqual(
      Object.keys(files).filter((name) => files[name].includes("canary-")),
      [],
    );
  });

  if (!isStatic) {
    await t.test("it sends an earlier release's files if the manual says so", (t) =>
      agreesOnEarlierFiles(t, row, version, dir, () => start(t, built)),
    );
  }

  await t.test("with the build's values, it serves the build's pages, in silence", async (t) => {
    const values = isStatic ? {} : { SECRET: built.SECRET, ...subject.values?.[0] };
    // Without `unbake run`, a server's build still works.
    const app = await (isStatic
      ? start(t, values)
      : startNode(t, server.command, { cwd: root, env: values }));
    const { results, asked } = await observe(t, app.url, [["/"], ["/plain"]]);
    assert.match(results["/ "].hydrated.content.join(), /built name/);
    assert.deepEqual(
      [results["/ "].errors, asked.filter((it) => it.includes("unbake-env"))],
      [[], []],
    );
    assert.equal(stampOf(await (await fetch(`${app.url}/plain`)).text()), stamp);
    assert.doesNotMatch(app.heard.output, ALARM);
    assert.doesNotMatch(app.heard.output, /rendered/i);
  });

  const without = Object.fromEntries(subject.compiledIn?.map((name) => [name, undefined]) ?? []);
  await t.test("with other values, it equals a rebuild", async (t) => {
    const rebuilt = await (isStatic
      ? serve(t, [path.join(rebuiltRoot, output)])
      : startNode(t, server.command, { cwd: rebuiltRoot, env: { ...oracle, ...without } }));
    const expected = await observe(t, rebuilt.url, visits, subject.fetches);
    await rebuilt.stop();
    assert.ok(expected.results["/ posts"].sent.content.join().includes(AWKWARD));
    assert.match(expected.results["/ posts"].followed.join(), /three posts/);
    assert.deepEqual(
      Object.values(expected.results).flatMap((it) => it.errors ?? []),
      [],
    );
    backend.heard.length = 0;

    // It has neither the address of the CMS nor its token.
    const app = await (isStatic ? start(t, other) : startReadOnly(t, root, server.command, other));
    const found = await observe(t, app.url, visits, subject.fetches);
    assert.deepEqual(found.results, expected.results);
    assert.deepEqual(
      [backend.heard, found.asked.filter((it) => it.includes("unbake-env"))],
      [[], []],
    );
    assert.equal(/.{0,40}(canary|built name).{0,40}/.exec(found.bodies)?.[0], undefined);
    assert.doesNotMatch(app.heard.stderr, ALARM);
    const isKept = stampOf(await (await fetch(`${app.url}/plain`)).text()) === stamp;
    assert.equal(isKept, !subject.readsOnEveryPage);
    if (!isStatic) assert.equal(await (await fetch(`${app.url}/raw`)).text(), RAW);
    manualSays(row, { Values: true, "Prerendered pages": true });
  });

  await t.test("another base path stops the start, as the manual says", async () => {
    assert.match(await stops({ ...built, UNBAKE_BASE_PATH: "/moved" }), /base path is fixed/);
    manualSays(row, { "Base path": false });
  });

  if (!isStatic && isNewest) {
    await behindEachLayer(t, {
      server,
      captured: { root, env: other },
      rebuilt: { root: rebuiltRoot, env: { ...oracle, ...without } },
      built,
    });
  }

  await t.test("a page that cannot be rendered again stops the start", async () => {
    const closed = `http://127.0.0.1:${await freePort()}`;
    const said = await stops({ ...built, CMS: closed, CMS_TOKEN: TOKEN });
    assert.match(said, /\/posts.* for this value of CMS: /);
    assert.match(await stops({ ...built, CMS: `${backend.url}/other` }), /needs CMS_TOKEN/);
    assert.deepEqual(backend.heard, []);
  });

  if (isStatic) {
    await t.test("`apply` renders too, and without Node it names the pages", async (t) => {
      const out = path.join(folder(t), "site");
      await unbake(["apply", dir, "--out", out], { env: { ...env, ...other } });
      assert.deepEqual(
        Object.entries(readTree(out)).flatMap(([name, it]) =>
          it.includes("built name") ? name : [],
        ),
        [],
      );
      assert.match(
        await stops({ ...built, [`${prefix}NAME`]: "other", PATH: "/nowhere" }),
        new RegExp(`/posts.*${prefix}NAME`),
      );
      manualSays(row, { "Needs Node": "for a server, or to render" });
    });
  }
  await subject.more?.(t, {
    isStatic,
    project,
    root,
    dir,
    env,
    built,
    other,
    captured,
    start,
    stops,
  });
}
