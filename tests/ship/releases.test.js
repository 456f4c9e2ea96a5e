// `unbake image --previous`: what an image keeps of earlier releases, and what open tabs make of it.
// skopeo pulls each image, and the binary under test runs the image's command on its files.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { newPage } from "../support/chromium.js";
import { serve, unbake } from "../support/commands.js";
import { balancer } from "../support/deploys.js";
import { app, folder, readTree, write } from "../support/folders.js";
import { defer } from "../support/scope.js";
import { AMD64, elf, image, project, unpacked } from "./support/images.js";
import { Podman } from "./support/podman.js";
import { PASSWORD, USER, login, registry } from "./support/registry.js";

const FILLER = createHash("shake128", { outputLength: 5000 }).update("").digest("hex");

/** Starts an unpacked image, from its root as a container does. */
const run = (t, { root, config }, env) =>
  serve(t, [path.join(root, config.Cmd[1])], { cwd: root, env });

async function archived(t, dir, out, args = []) {
  const heard = await image(dir, ["--tag=localhost/shop", `--out=${out}`, ...AMD64, ...args]);
  return { ...heard, ...(await unpacked(t, `oci-archive:${dir}/${out}`)) };
}

/** The names of the files that an image carries, without their releases' folders. */
const carried = ({ files }) =>
  files.flatMap((name) => /^site\/\.unbake\/previous\/\w+\/(.*)/.exec(name)?.[1] ?? []).sort();

const text = async (url) => {
  const response = await fetch(url);
  return response.ok ? response.text() : response.status;
};

test("three releases of a Vite app", async (t) => {
  const host = await registry(t);
  const cwd = await app(t, "vite8", {
    ...login(host),
    amd64: elf("amd64"),
    "index.html": '<script type="module" src="/main.js"></script>',
    "main.js": `
      window.route = async () => (await import("./route.js")).default;
      window.work = (type) => new Promise((resolve, reject) => {
        const worker = type === "module"
          ? new Worker(new URL("./worker.js", import.meta.url), { type: "module" })
          : new Worker(new URL("./classic.js", import.meta.url));
        worker.onmessage = (event) => resolve(event.data);
        worker.onerror = () => reject(new Error("the worker did not start"));
      });
      window.filler = "${FILLER}";`,
  });
  // Each renames the worker's variable. The second also renames the package, and with it our global.
  const RELEASES = {
    one: { name: "shop", variable: "VITE_TILES", defaults: "VITE_ZOOM=1" },
    two: { name: "store", variable: "VITE_MAP_TILES", defaults: "" },
    three: { name: "store", variable: "VITE_MAPS", defaults: "" },
  };
  for (const [release, { name, variable, defaults }] of Object.entries(RELEASES)) {
    const zoom = defaults ? "import.meta.env.VITE_ZOOM" : "null";
    const worker = `postMessage(["${release}", import.meta.env.${variable}, ${zoom}]);`;
    write(cwd, {
      "package.json": JSON.stringify({ name, type: "module" }),
      ".env": defaults,
      "route.js": `export default "route ${release}";`,
      "worker.js": worker,
      "classic.js": worker,
    });
    await unbake(["build", "--", "npx", "vite", "build", "--outDir", release], { cwd });
  }
  const values = { VITE_TILES: "/first", VITE_MAP_TILES: "/second", VITE_MAPS: "/third" };
  const latest = `${host}/shop:latest`;
  const push = (release, ...more) =>
    image(cwd, [release, "--tag", latest, "--previous", latest, "--push", ...AMD64, ...more]);
  const pull = (t) =>
    unpacked(t, `docker://${latest}`, {
      flags: ["--src-tls-verify=false", `--src-creds=${USER}:${PASSWORD}`],
    });
  const front = await balancer(t);
  async function open() {
    const page = await newPage(t);
    await page.goto(front.url, { waitUntil: "networkidle" });
    return page;
  }
  const use = (page) => page.evaluate(`Promise.all([route(), work("module"), work("classic")])`);
  const results = (release, ...read) => [
    `route ${release}`,
    [release, ...read],
    [release, ...read],
  ];

  const first = await push("one", "--strict");
  assert.match(first.stderr, /note: .*shop:latest does not exist yet/);
  front.deploy((await run(t, await pull(t), { VITE_TILES: "/long-ago" })).url);
  const [tabOfOne, otherTabOfOne, returning] = [await open(), await open(), await open()];
  await push("two");
  front.deploy((await run(t, await pull(t), values)).url);
  const tabOfTwo = await open();
  const third = await push("three");
  const three = await pull(t);
  const server = await run(t, three, values);
  front.deploy(server.url);

  await t.test("open tabs load their routes, and their workers get today's values", async () => {
    assert.deepEqual(await use(tabOfOne), results("one", "/first", "1"));
    assert.deepEqual(await use(tabOfTwo), results("two", "/second", null));
    const fresh = await open();
    assert.deepEqual(await use(fresh), results("three", "/third", null));
    assert.deepEqual(await fresh.evaluate("__ENV"), { VITE_MAPS: "/third" });
    assert.deepEqual([tabOfOne.errors, tabOfTwo.errors, fresh.errors], [[], [], []]);
    assert.doesNotMatch(server.heard.stderr, /warning/);
    await unbake(["check", `${three.root}/site`, "--strict"], { env: values });
  });

  await t.test("so they do with `serve --previous`", async (t) => {
    write(cwd, { "today.env": "VITE_TILES=/first\nVITE_MAP_TILES=/second" });
    const args = ["two", "--previous=one", "--env-file=today.env", "--strict"];
    front.deploy((await serve(t, args, { cwd })).url);
    assert.deepEqual(await use(otherTabOfOne), results("one", "/first", "1"));
  });

  await t.test("a returning visitor gets a delta that the image holds", async (t) => {
    const server = await run(t, three, values);
    front.deploy(server.url);
    await returning.goto(`${front.url}/again`, { waitUntil: "networkidle" });
    const script = front.answers.find((answer) => answer.path.startsWith("/assets/index-"));
    assert.equal(script.coding, "dcz");
    assert.ok(script.bytes < FILLER.length / 20, `${script.bytes} bytes`);
    assert.deepEqual(await use(returning), results("three", "/third", null));
    assert.doesNotMatch(server.heard.stderr, /deltas/);
  });

  await t.test("an earlier release brings no page, config or source name", () => {
    const names = new Set(carried(three).filter((name) => !name.startsWith("assets/")));
    assert.deepEqual([...names], [".unbake/manifest.json", "unbake-env.js"]);
    const kept = Object.values(readTree(`${three.root}/site/.unbake/previous`)).join();
    assert.doesNotMatch(kept, /"worker\.js"/);
  });

  await t.test("`apply --out` writes the earlier files too", async (t) => {
    const out = folder(t);
    await unbake(["apply", `${three.root}/site`, "--out", out], { env: values });
    const assets = (dir) => fs.readdirSync(`${dir}/assets`);
    const all = new Set(Object.keys(RELEASES).flatMap((release) => assets(`${cwd}/${release}`)));
    assert.deepEqual(new Set(assets(out)), all);
    assert.match(fs.readFileSync(`${out}/unbake-env.js`, "utf8"), /"VITE_TILES":"\/first"/);
  });

  await t.test(
    "a release's layer is uploaded once, and a repeated run changes nothing",
    async () => {
      const outcomes = third.stderr.match(/(exists|uploaded)(?= .* earlier release \w+\n)/g);
      assert.deepEqual(outcomes, ["uploaded", "exists"]);
      assert.doesNotMatch(third.stderr, /downloaded .* layer 1 of/);
      const again = await push("three");
      assert.equal(again.stdout, third.stdout);
      assert.match(again.stderr, /nothing was uploaded/);
      const folders = ["three", "--previous=two", "--previous=one"];
      assert.equal((await archived(t, cwd, "three.tar", folders)).stdout, third.stdout);
    },
  );

  await t.test("only a missing tag passes for a first release", async () => {
    const refused = async (previous, pattern, env) => {
      const args = ["three", "--tag=a", "--out=refused.tar", ...AMD64, "--previous", previous];
      assert.match((await image(cwd, args, { status: 1, env })).stderr, pattern);
      assert.ok(!fs.existsSync(`${cwd}/refused.tar`));
    };
    await refused(latest, /401[^]*the earlier release is/, { HOME: folder(t) });
    await refused(`${host}/shop@sha256:${"0".repeat(64)}`, /404/);
    await refused("./missing", /cannot read `.\/missing`/);
    await refused("./main.js", /not a whole tar file/);
  });
});

test("an image keeps three releases, or `--keep`", async (t) => {
  const dir = project(t, { "dist/assets/vendor-BXk3f9aZ.js": "vendor" });
  const chunk = (number) => `assets/chunk-0a1b2c3${number}.js`;
  let last;
  for (const number of [1, 2, 3, 4]) {
    fs.rmSync(`${dir}/dist/${chunk(number - 1)}`, { force: true });
    write(dir, { [`dist/${chunk(number)}`]: `${number}` });
    last = await archived(t, dir, `${number}.tar`, last ? [`--previous=${number - 1}.tar`] : []);
  }
  const keeping = async (count) =>
    carried(await archived(t, dir, "x.tar", ["--previous=3.tar", `--keep=${count}`]));
  assert.deepEqual(carried(last), [chunk(2), chunk(3)]);
  assert.deepEqual(await keeping(4), [chunk(1), chunk(2), chunk(3)]);
  assert.deepEqual(await keeping(1), []);

  // A file that several releases have had is kept once the last of them is replaced.
  fs.rmSync(`${dir}/dist/assets/vendor-BXk3f9aZ.js`);
  const { url } = await run(t, await archived(t, dir, "5.tar", ["--previous=4.tar"]));
  assert.equal(await text(`${url}/assets/vendor-BXk3f9aZ.js`), "vendor");
});

test("the earlier image may come from a Dockerfile, or be for another processor", async (t) => {
  const dir = project(t, {
    "old/index.html": "old",
    "old/chunk-0a1b2c3d.js": "old",
    Dockerfile: 'FROM scratch\nCOPY old /www\nCMD ["/unbake", "serve", "--port", "80", "/www"]',
    "nginx/Dockerfile": 'FROM scratch\nCOPY Dockerfile /www/\nCMD ["nginx"]',
  });
  const podman = new Podman();
  defer(t, () => podman.close());
  for (const [name, context] of Object.entries({ ours: dir, nginx: `${dir}/nginx` })) {
    await podman.build(name, [context]);
    await podman.run(["save", "--output", `${dir}/${name}.tar`, name]);
  }
  await image(dir, ["old", "--tag=a", "--out=arm.tar", "--platform=arm64", "--binary=arm64"]);
  for (const previous of ["ours.tar", "arm.tar"]) {
    const made = await archived(t, dir, "shop.tar", ["--previous", previous]);
    assert.deepEqual(carried(made), ["chunk-0a1b2c3d.js"], previous);
  }
  const args = ["--tag=a", "--out=a.tar", "--previous=nginx.tar", ...AMD64];
  assert.match((await image(dir, args, { status: 1 })).stderr, /does not start unbake/);
});

test("a plain build gives only its hashed public files, which get today's values", async (t) => {
  const dir = project(t, {
    "unbake.toml": 'placeholders = ["BAKED_{name}"]\nhide = ["*.map"]',
    "dist/index.html": '<script src="__PUBLIC_URL_PLACEHOLDER__/new.js"></script>',
    "old/index.html": '<script src="__PUBLIC_URL_PLACEHOLDER__/main.0a1b2c3d.js"></script>',
    "old/main.0a1b2c3d.js": 'use("BAKED_VITE_A", "__PUBLIC_URL_PLACEHOLDER__/x")',
    "old/main.0a1b2c3d.js.gz": "a copy",
    "old/assets/index-BerhsEcq.js": "its hash reads like a word",
    "old/assets/page-BXk3f9aZ.html": "a page",
    "old/assets/.private/key-BXk3f9aZ.js": "a dotfile",
    "old/main.0a1b2c3d.js.map": "hidden today",
    "old/admin.0a1b2c3d.js": "hidden then",
    "old/.unbake/unbake.toml": 'hide = ["admin.*"]',
    "old/config.js": "not hashed",
    "old/_redirects": "/a /b",
  });
  const made = await archived(t, dir, "shop.tar", ["--previous=old"]);
  assert.deepEqual(carried(made), ["assets/index-BerhsEcq.js", "main.0a1b2c3d.js"]);
  const { url, heard } = await run(t, made, { VITE_A: "today", PUBLIC_URL: "/ui" });
  assert.doesNotMatch(heard.stderr, /warning/);
  assert.equal(await text(`${url}/ui/main.0a1b2c3d.js`), 'use("today", "/ui/x")');
  assert.equal(await text(`${url}/ui/.unbake/previous/releases.json`), 404);

  const hiding = await run(t, made, { VITE_A: "today", UNBAKE_HIDE: "main.*" });
  assert.equal(await text(`${hiding.url}/main.0a1b2c3d.js`), 404);

  // A release that cannot be filled is left out, and today's starts.
  write(dir, { "old/main.0a1b2c3d.js": "not a script BAKED_VITE_A" });
  const broken = await archived(t, dir, "shop.tar", ["--previous=old"]);
  const lenient = await run(t, broken, { VITE_A: "today" });
  assert.match(lenient.heard.stderr, /warning: the earlier release \w+ is left out: `VITE_A`/);
  assert.equal(await text(`${lenient.url}/main.0a1b2c3d.js`), 404);
});

test("a variable that has left the browser for a proxy rule is not sent again", async (t) => {
  const build = (name, vars) => ({
    [`${name}/index.html`]: "",
    [`${name}/${name}.0a1b2c3d.js`]: "",
    [`${name}/unbake-env.js`]: "globalThis.__unbake_a_=__unbake_state__;",
    [`${name}/.unbake/manifest.json`]: JSON.stringify({
      format: 1,
      vars: Object.fromEntries(vars.map((it) => [it, { inBrowser: true }])),
      marks: [{ token: "__unbake_state__", is: "state" }],
      marked: ["unbake-env.js"],
    }),
  });
  const dir = project(t, {
    ...build("old", ["API_URL", "API_KEY"]),
    ...build("dist", []),
    "unbake.toml": `proxy = [{ path = "/api", target = "http://127.0.0.1:1", headers.Key = "\${API_KEY}" }]`,
  });
  const made = await archived(t, dir, "shop.tar", ["--previous=old"]);
  const { url } = await run(t, made, { API_URL: "/api", API_KEY: "rotated" });
  assert.match(await text(`${url}/unbake-env.js`), /"env":\{"API_URL":"\/api"\}/);
});

test("the folders of `server.previous` are packed", async (t) => {
  const dir = project(t, {
    "unbake.toml": 'server.previous = ["last-week"]',
    "last-week/chunk-0a1b2c3d.js": "old",
  });
  const { url } = await run(t, await archived(t, dir, "shop.tar", ["--strict"]));
  assert.equal(await text(`${url}/chunk-0a1b2c3d.js`), "old");

  fs.rmSync(`${dir}/last-week`, { recursive: true });
  const args = ["--tag=a", "--out=a.tar", "--strict", ...AMD64];
  assert.match((await image(dir, args, { status: 1 })).stderr, /`last-week` .* is not packed/);
});

test("a Node server gets the earlier files in its public folder", async (t) => {
  const dir = project(t, { "package.json": "{}" });
  await archived(t, dir, "base.tar");
  async function release(number, previous = [], more = {}) {
    fs.rmSync(`${dir}/build`, { recursive: true, force: true });
    const seen = { default: { value: "built" }, inBrowser: true };
    write(dir, {
      "build/index.js": "",
      [`build/server/chunk${number}-BXk3f9aZ.js`]: "the server's",
      [`build/client/page${number}.html`]: "",
      [`build/client/app/${number}.js`]: "",
      "build/.unbake/manifest.json": JSON.stringify({
        format: 1,
        framework: "sveltekit",
        prefixes: ["PUBLIC_"],
        vars: { [`PUBLIC_${number}`]: seen, [`KEY_${number}`]: seen },
        hashed: [`client/app/${number}.js`],
        server: { command: ["node", "{dir}/index.js"], public: "client" },
      }),
      ...more,
    });
    const made = await archived(t, dir, `${number}.tar`, ["build", "--base=base.tar", ...previous]);
    const build = `${made.root}/app/build`;
    const { vars } = JSON.parse(fs.readFileSync(`${build}/.unbake/manifest.json`));
    const files = Object.keys(readTree(build)).filter(
      (name) => name.includes("/") && name[0] !== ".",
    );
    return { ...made, files, vars: Object.keys(vars).sort() };
  }
  await release(1);
  await release(2, ["--previous=1.tar"]);
  await release(3, ["--previous=2.tar"]);
  const fourth = await release(4, ["--previous=3.tar"]);
  assert.deepEqual(fourth.files, [
    ...[2, 3, 4].map((number) => `client/app/${number}.js`),
    "client/page4.html",
    "server/chunk4-BXk3f9aZ.js",
  ]);
  assert.deepEqual(fourth.vars, ["KEY_4", "PUBLIC_2", "PUBLIC_3", "PUBLIC_4"]);

  const nitro = await release(5, ["--previous=4.tar"], { "build/nitro.json": "{}" });
  assert.match(nitro.stderr, /warning: `--previous` has no effect/);
  const args = ["dist", "--tag=a", "--out=a.tar", "--previous=4.tar", ...AMD64];
  assert.match((await image(dir, args, { status: 1 })).stderr, /another kind of build/);
});
