// What `unbake image` puts into an archive. skopeo and tar read it.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { run, unbake } from "../support/commands.js";
import { folder, readTree, write } from "../support/folders.js";
import { AMD64, BOTH, elf, image, project, skopeo, unpacked } from "./support/images.js";

const OUT = ["--tag=localhost/shop:1", "--out=shop.tar"];
const noise = (seed, outputLength) =>
  createHash("shake128", { outputLength }).update(seed).digest();

async function made(t, dir, args = AMD64, options) {
  const heard = await image(dir, [...OUT, ...args], options);
  return { ...heard, ...(await unpacked(t, `oci-archive:${dir}/shop.tar`)) };
}

async function refused(dir, args, pattern, status = 1) {
  const { stdout, stderr } = await image(dir, args, { status });
  assert.match(stderr, pattern);
  assert.equal(stdout, "");
  assert.ok(!fs.existsSync(path.join(dir, "shop.tar")));
  return stderr;
}

test("the digest follows only from names and content", async (t) => {
  const files = { "dist/b.js": "b", [`dist/${"long/".repeat(30)}ü.js`]: noise("a", 2_500_000) };
  const [one, other] = [project(t, files), project(t, files)];
  fs.chmodSync(`${other}/dist/b.js`, 0o700);
  fs.utimesSync(`${other}/dist/b.js`, 5, 5);
  const first = await made(t, one);
  const second = await image(other, ["--tag=other", "--out=dist/x.tar", ...AMD64]);
  const third = await image(other, ["--tag=other", "--out=dist/x.tar", ...AMD64]);
  const { stdout: raw } = await skopeo(["inspect", "--raw", `oci-archive:${one}/shop.tar`]);
  const digest = `sha256:${createHash("sha256").update(raw).digest("hex")}\n`;
  assert.deepEqual([first.stdout, second.stdout, third.stdout], [digest, digest, digest]);
  const { ".unbake/unbake.toml": config, ...site } = readTree(`${first.root}/site`);
  assert.deepEqual([String(config), site], ["", readTree(`${one}/dist`)]);
});

test("a release changes only the layers whose files changed", async (t) => {
  const dir = project(t, { "dist/vendor-1.js": noise("v", 1 << 20), "dist/logo.png": "png" });
  const before = await made(t, dir);
  write(dir, { "dist/index.html": "<title>New</title>" });
  const { layers } = await made(t, dir);
  const isOld = ({ digest }) => before.layers.some((it) => it.digest === digest);
  assert.deepEqual(
    layers.filter(isOld).map((it) => it.files),
    [["unbake"], ["site/logo.png"], ["site/vendor-1.js"]],
  );
  assert.equal(layers.length, 4);
});

test("labels describe the variables, and no value or .env file gets in", async (t) => {
  const dir = project(t, {
    "unbake.toml": `
      vars.VITE_API = { type = "url", required = true, description = "Where orders go" }
      vars.VITE_MODE = { values = ["first-choice", "b"], default = "first-choice" }
      server = { port = 3000, tls_cert = "/run/secrets/site.pem" }
      [[proxy]]
      path = "/api"
      target = "\${BACKEND}"
      headers = { Authorization = "Bearer \${TOKEN}" }`,
    "dist/.env": "TOKEN=from-a-file",
    "dist/a/.env.production": "TOKEN=from-a-file",
    "dist/.git/config": "from-a-file",
    "dist/.well-known/a": "a",
    secret: "from-a-file",
  });
  fs.symlinkSync("../secret", `${dir}/dist/out`);
  fs.symlinkSync(`${dir}/dist/index.html`, `${dir}/dist/a/in.html`);
  const env = { TOKEN: "from-the-shell", VITE_API: "https://from-the-shell" };
  const { config, files, root, stderr } = await made(t, dir, [...AMD64, "--label=a=b=c"], { env });
  assert.deepEqual(files, [
    "site/.unbake/unbake.toml",
    "site/.well-known/a",
    "site/a/in.html",
    "site/index.html",
    "unbake",
  ]);
  assert.match(stderr, /out` is left out/);
  assert.equal(fs.readlinkSync(`${root}/site/a/in.html`), "../index.html");
  assert.deepEqual(JSON.parse(config.Labels["unbake.var.VITE_API"]), {
    type: "url",
    required: true,
    description: "Where orders go",
  });
  assert.equal(config.Labels["unbake.var.TOKEN"], '{"type":"string","required":false}');
  assert.equal(config.Labels.a, "b=c");
  assert.deepEqual([config.Env, config.ExposedPorts], [["HOST=::"], { "3000/tcp": {} }]);
  assert.doesNotMatch(JSON.stringify(config), /first-choice|from-/);
  assert.doesNotMatch(Object.values(readTree(root)).join(), /from-/);
});

test("a fault that no value can mend stops it", async (t) => {
  for (const [config, pattern] of [
    ["[vars.A]\nrequierd = true", /requierd/],
    ['[server]\nport = "eighty"', /server\.port/],
    ['[[proxy]]\npath = "/api"\ntarget = "ftp://backend"', /unbake\.toml:3/],
    ['[vars.DB_PASSWORD]\ndefault = "hunter2"', /default of `DB_PASSWORD`/],
  ]) {
    const dir = project(t, { "unbake.toml": config });
    assert.doesNotMatch(await refused(dir, [...OUT, ...AMD64], pattern), /hunter2/);
  }
});

test("a wrong command or folder is refused with the reason", async (t) => {
  const dir = project(t, { "app/package.json": "{}", "app/node_modules/a": "", "w/.wh.a": "" });
  fs.mkdirSync(`${dir}/empty`);
  for (const [args, pattern, status] of [
    [["--tag=shop"], /--out <FILE>\|--push\|--load/, 2],
    [[...OUT, "--tag=Shop"], /lower-case/, 2],
    [[...OUT, "--platform=windows/amd64"], /linux\/arm64/, 2],
    [["--tag=shop", "--load", ...BOTH], /one platform/],
    [[...OUT, ...AMD64, "missing"], /cannot open `missing`/],
    [[...OUT, ...AMD64, "empty"], /is empty/],
    [[...OUT, ...AMD64, "app"], /a project, not its build/],
    [[...OUT, ...AMD64, "w"], /cannot hold a file named/],
    [[...OUT, ...AMD64, "--base=missing.tar"], /cannot read `missing.tar`/],
    [[...OUT, ...AMD64, "--base=./unbake.toml"], /cannot use the image[^]*the base is/],
    [[...OUT, "--binary=unbake.toml"], /not a program/],
    [[...OUT, ...AMD64, "--binary=arm64"], /is for linux\/arm64/],
  ]) {
    await refused(dir, args, pattern, status);
  }
  fs.rmSync(`${dir}/unbake.toml`);
  await refused(dir, [...OUT, ...AMD64, "--strict"], /not captured/);
});

test("a binary that needs libraries goes only onto a base", async (t) => {
  const dir = project(t, { dynamic: elf("amd64", { isStatic: false }) });
  const dynamic = ["--platform=linux/amd64", "--binary=dynamic"];
  await refused(dir, [...OUT, ...dynamic], /needs shared libraries.*scripts\/build-binary/s);
  await image(dir, ["--tag=base", "--out=base.tar", ...AMD64]);
  assert.match((await made(t, dir, [...dynamic, "--base=base.tar"])).stderr, /base may lack/);
});

test("the npm package of this version gives another platform's binary", async (t) => {
  const [cpu, name] = process.arch === "arm64" ? ["amd64", "x64"] : ["arm64", "arm64"];
  const home = `node_modules/unbake-linux-${name}`;
  const dir = project(t, {
    [`${home}/package.json`]: '{"version":"0.0.1"}',
    [`${home}/unbake`]: elf(cpu, { mark: "from npm" }),
  });
  const args = [...OUT, `--platform=linux/${cpu}`];
  await refused(dir, args, /no binary of unbake for linux/);
  const version = (await unbake(["--version"])).stdout.trim().split(" ")[1];
  write(dir, { [`${home}/package.json`]: JSON.stringify({ version }) });
  await image(dir, args);
  const { root } = await unpacked(t, `oci-archive:${dir}/shop.tar`, { cpu });
  assert.match(fs.readFileSync(`${root}/unbake`, "latin1"), /from npm$/);
  assert.equal(fs.statSync(`${root}/unbake`).mode & 0o777, 0o755);
});

test("a base is read from each kind of archive, and a damaged one is refused", async (t) => {
  const dir = project(t, { "old/old.txt": "old" });
  await image(dir, ["old", "--tag=base", "--out=oci.tar", "--label=kept=yes", ...BOTH]);
  const copy = [
    "--override-arch=amd64",
    "copy",
    "oci-archive:oci.tar",
    "docker-archive:docker.tar",
  ];
  await skopeo(copy, { cwd: dir });
  await run(["gzip", "--keep", "docker.tar"], { cwd: dir });
  for (const base of ["oci.tar", "docker.tar", "docker.tar.gz"]) {
    const { config, files, history, rootfs } = await made(t, dir, [...AMD64, `--base=${base}`]);
    assert.ok(files.includes("site/old.txt") && files.includes("site/index.html"), base);
    assert.deepEqual([config.Labels.kept, config.Env], ["yes", ["HOST=::"]]);
    assert.deepEqual([history.length, rootfs.diff_ids.length], [4, 4]);
  }
  fs.rmSync(`${dir}/shop.tar`);
  await refused(dir, [...OUT, ...BOTH, "--base=docker.tar"], /no image for linux\/arm64/);
  const bytes = fs.readFileSync(`${dir}/docker.tar`);
  bytes.write("new", bytes.indexOf("old\0"));
  write(dir, { "docker.tar": bytes });
  await refused(dir, [...OUT, ...AMD64, "--base=docker.tar"], /not the layer that its config/);
});

test("a server in a workspace gets its static files, and loses its secrets and caches", async (t) => {
  const copy = "web/.next/standalone/apps/web";
  const next = { standalone: "standalone/apps/web/.next" };
  const manifest = JSON.stringify({ format: 1, framework: "next", next });
  const packages = "web/.next/standalone/node_modules";
  const dir = project(t, {
    "web/.next/.unbake/manifest.json": manifest,
    "web/.next/static/a.js": "a",
    "web/public/version.txt": "1.4",
    [`${copy}/.next/.unbake/manifest.json`]: manifest,
    [`${copy}/.next/cache/unbake/page`]: "rendered here",
    [`${copy}/.next/static/stale.js`]: "",
    [`${copy}/.env`]: "NEXT_PUBLIC_A=1\nDATABASE_URL=hunter2",
    [`${copy}/server.js`]: "",
    [`${packages}/@img/sharp-darwin-arm64/lib/sharp.node`]: "Mach-O",
    [`${packages}/fast-darwin-arm64/fast.node`]: "Mach-O",
    [`${packages}/fast-linux-x64/fast.node`]: elf("amd64"),
  });
  await image(dir, ["--tag=base", "--out=base.tar", ...AMD64]);
  const args = [...AMD64, "--base=base.tar"];
  const first = await made(t, dir, ["web", ...args]);
  assert.deepEqual(first.layers.at(-1).files, [
    "app/apps/web/.next/.unbake/manifest.json",
    "app/apps/web/.next/.unbake/unbake.toml",
    "app/apps/web/.next/static/a.js",
    "app/apps/web/public/version.txt",
    "app/apps/web/server.js",
  ]);
  assert.equal(first.layers.at(-2).files.length, 3);
  assert.equal(first.config.WorkingDir, "/app/apps/web");
  assert.match(first.stderr, /`\.env` stays out of the image, which so lacks DATABASE_URL\n/);
  assert.match(first.stderr, /no native code for linux\/amd64 in `@img\/sharp`, so/);
  assert.doesNotMatch(first.stderr, /hunter2/);
  assert.equal((await image(dir, [...OUT, copy, ...args])).stdout, first.stdout);

  write(dir, { "web/public/version.txt": "1.5" });
  const time = ({ root }) => fs.statSync(`${root}/app/apps/web/public/version.txt`).mtimeMs;
  assert.notEqual(time(await made(t, dir, ["web", ...args])), time(first));

  fs.rmSync(`${dir}/shop.tar`);
  fs.symlinkSync(`${dir}/dist`, `${dir}/${packages}/linked`);
  await refused(dir, [...OUT, "web", ...args], /leads out of the build/);
  write(dir, { "web/.next/.unbake/manifest.json": '{"format":1,"framework":"next","next":{}}' });
  await refused(dir, [...OUT, "web", ...args], /no standalone output/);
});

test("--load says when there is no engine, or when it fails", async (t) => {
  const [dir, bin] = [project(t), folder(t)];
  const load = () =>
    image(dir, ["--tag=shop", "--load", ...AMD64], { env: { PATH: bin }, status: 1 });
  assert.match((await load()).stderr, /neither is on PATH/);
  fs.writeFileSync(`${bin}/docker`, "#!/bin/sh\necho no daemon >&2; exit 1", { mode: 0o755 });
  assert.match((await load()).stderr, /`docker load` failed: no daemon/);
});
