// Each way to install, then the README's two lines on the Vite example, outside the checkout.
// These builds are unoptimised; scripts/build-binary checks the size of the released one.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { binary, repository, run, start, unbake } from "../support/commands.js";
import { folder, write } from "../support/folders.js";
import { cargoEnv, staticBinaryDir } from "./support/binaries.js";
import { example, follow, pathWith, viteShop } from "../support/examples.js";

const { version } = JSON.parse(fs.readFileSync(path.join(repository, "npm/package.json")));
const platform = `${process.platform}-${process.arch}`;

async function mainJob(t, bin) {
  // An installed binary has only the adapters that it embeds.
  const env = { PATH: pathWith(bin), UNBAKE_ADAPTERS: undefined };
  const url = await follow(t, "README.md", "unbake", await example(t, "vite"), { env });
  assert.deepEqual(await viteShop(t, url), [
    "Shop (development)",
    "Orders come from https://qa.example/orders?limit=20",
  ]);
}

test("the crate and the npm package have one version", async () => {
  assert.equal((await unbake(["--version"])).stdout, `unbake ${version}\n`);
});

// One compile shows both that the crate lacks no file and that a repository can be installed.
test("cargo install --git, from only the files of the packaged crate", async (t) => {
  const [target, root] = [folder(t), folder(t)];
  const env = cargoEnv(target);
  await run(["cargo", "package", "--locked", "--no-verify", "--allow-dirty"], {
    cwd: repository,
    env,
  });
  await run(["tar", "-xf", `package/unbake-${version}.crate`], { cwd: target });
  const cwd = path.join(target, `unbake-${version}`);
  const git = (...args) =>
    run(["git", "-c", "user.name=test", "-c", "user.email=test@localhost", ...args], { cwd });
  await git("init");
  await git("add", "--all");
  await git("commit", "--no-gpg-sign", "--no-verify", "-m", "Test");
  const source = ["--git", pathToFileURL(cwd).href, "--features=embedded-adapters", "unbake"];
  await run(["cargo", "install", "--locked", "--debug", "--root", root, ...source], {
    cwd: root,
    env,
  });
  await mainJob(t, path.join(root, "bin"));
});

test("a release's files", async (t) => {
  const [binaries, release] = [
    folder(t, { "win32-arm64/unbake.exe": "for another machine" }),
    folder(t),
  ];
  fs.cpSync(await staticBinaryDir(t), path.join(binaries, platform), { recursive: true });
  fs.chmodSync(path.join(binaries, platform, "unbake"), 0o644);
  await run([path.join(repository, "scripts/pack-release"), release, binaries]);
  await run(["sha256sum", "--check", "SHA256SUMS"], { cwd: release });
  const tarball = (name) => path.join(release, `${name}-${version}.tgz`);

  await t.test("the static binary", async (t) => {
    const bin = folder(t);
    await run(["tar", "-xf", path.join(release, `unbake-${platform}.tar.gz`)], { cwd: bin });
    await mainJob(t, bin);
  });

  // In a folder of its own: offline, npm could not install the example's other packages.
  const project = folder(t, { "package.json": "{}" });
  const install = ["npm", "install", "--offline", "--ignore-scripts", "--no-audit", "--save-dev"];
  await run([...install, tarball("unbake"), tarball(`unbake-${platform}`)], { cwd: project });
  const bin = path.join(project, "node_modules/.bin");

  await t.test("npx unbake", async (t) => {
    const npx = ["npx", "--offline", "--no", "--", "unbake"];
    const { stdout } = await run([...npx, "schema"], { cwd: project });
    const shipped = path.join(project, "node_modules/unbake/unbake.schema.json");
    assert.equal(stdout, fs.readFileSync(shipped, "utf8"));
    await run([...npx, "run", "--", "sh", "-c", "exit 7"], { cwd: project, status: 7 });
    await mainJob(t, bin);
  });

  await t.test("the launcher passes a signal on, and ends as the server does", async (t) => {
    const site = folder(t, { "index.html": "" });
    const command = [path.join(bin, "unbake"), "serve", site, "--port=0"];
    const { child, heard, stop } = await start(t, command, /Serving/);
    await stop();
    assert.match(heard.output, /Stopping/);
    assert.equal(child.exitCode, 0);
  });

  await t.test("a listed plugin finds the packaged binary", async (t) => {
    const app = await example(t, "vite");
    fs.symlinkSync(path.join(project, "node_modules"), path.join(app, "node_modules"));
    write(app, {
      "vite.config.js": `import unbake from "unbake/vite"; export default { plugins: [unbake()] };`,
    });
    await run(["npx", "vite", "build"], { cwd: app });
    assert.ok(fs.existsSync(path.join(app, "dist/.unbake/manifest.json")));
  });

  await t.test(
    "without its platform's package, the launcher tries PATH, then explains",
    async () => {
      fs.rmSync(path.join(project, `node_modules/unbake-${platform}`), { recursive: true });
      const launch = (folders, options) =>
        run([process.execPath, path.join(bin, "unbake"), "--version"], {
          env: { PATH: folders.join(path.delimiter) },
          ...options,
        });
      assert.equal((await launch([bin, path.dirname(binary)])).stdout, `unbake ${version}\n`);
      const { stderr } = await launch([bin], { status: 1 });
      assert.match(stderr, new RegExp(`\`unbake-${platform}\` is not installed\nhint:`));
    },
  );
});
