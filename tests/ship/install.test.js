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
import { example, follow, pathWith, viteShop } from "./support/examples.js";

const { version } = JSON.parse(fs.readFileSync(path.join(repository, "npm/package.json")));
const platform = `${process.platform}-${process.arch}`;

async function mainJob(t, bin, app) {
  app ??= await example(t, "vite");
  const url = await follow(t, "README.md", "unbake", app, { env: { PATH: pathWith(bin) } });
  assert.deepEqual(await viteShop(t, url), [
    "Shop (development)",
    "Orders come from https://qa.example/orders?limit=20",
  ]);
}

async function cargoInstall(t, source) {
  const root = folder(t);
  const options = { cwd: root, env: cargoEnv(folder(t)) };
  await run(["cargo", "install", "--locked", "--debug", "--root", root, ...source], options);
  return path.join(root, "bin");
}

test("the crate and the npm package have one version", async () => {
  assert.equal((await unbake(["--version"])).stdout, `unbake ${version}\n`);
});

test("cargo install --git", async (t) => {
  // A repository of its own: this checkout may be shallow, or differ from its last commit.
  const cwd = folder(t);
  const git = (...args) => run(["git", `--git-dir=${cwd}`, ...args], { cwd: repository });
  await git("init", "--bare");
  await git("--work-tree=.", "add", "--all");
  const author = ["-c", "user.name=test", "-c", "user.email=test@localhost"];
  await git("--work-tree=.", ...author, "commit", "--no-gpg-sign", "--no-verify", "-m", "Test");
  await mainJob(t, await cargoInstall(t, ["--git", pathToFileURL(cwd).href, "unbake"]));
});

test("the packaged crate", async (t) => {
  const target = folder(t);
  await run(["cargo", "package", "--locked", "--no-verify", "--allow-dirty"], {
    cwd: repository,
    env: cargoEnv(target),
  });
  await run(["tar", "-xf", `package/unbake-${version}.crate`], { cwd: target });
  await mainJob(t, await cargoInstall(t, ["--path", path.join(target, `unbake-${version}`)]));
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
