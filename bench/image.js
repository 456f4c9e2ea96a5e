// `unbake image --out` against `podman build` and `podman save` of the same final stage.
// Usage: node bench/image.js. Needs podman and GNU time. UNBAKE_BINARY must be a static binary.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { repository, run } from "../tests/support/commands.js";
import { folder, readTree, toolchain } from "../tests/support/folders.js";
import { median, ratio, scoped, seconds, sum, table } from "./support.js";

const RUNS = 7;
const DOCKERFILE = `FROM scratch
COPY unbake /unbake
COPY dist /site
USER 65532:65532
ENV HOST=::
EXPOSE 8080
HEALTHCHECK CMD ["/unbake", "health", "/site"]
ENTRYPOINT ["/unbake"]
CMD ["serve", "/site"]
`;

await scoped(async (scope) => {
  const cwd = folder(scope, { Dockerfile: DOCKERFILE, "unbake.toml": "" });
  const binary = path.join(cwd, "unbake");
  if (process.env.UNBAKE_BINARY) fs.copyFileSync(process.env.UNBAKE_BINARY, binary);
  else await run([`${repository}/scripts/build-binary`, cwd], { env: process.env, timeout: 0 });
  const monaco = path.join(await toolchain("monaco"), "node_modules/monaco-editor/min");
  fs.cpSync(monaco, path.join(cwd, "dist"), { recursive: true });

  const places = ["root", "runroot", "tmpdir"].map((name) => `--${name}=${folder(scope)}`);
  const podman = ["podman", ...places, "--runtime=runc"];
  const env = { XDG_RUNTIME_DIR: process.env.XDG_RUNTIME_DIR };

  /**
   * The time of all `commands`, the peak of the largest, and the size of the archive.
   * @param {string[][]} commands
   */
  async function measure(...commands) {
    const [archive, peak] = ["app.tar", "peak"].map((name) => path.join(cwd, name));
    await run([...podman, "rmi", "--all", "--force"], { env });
    fs.rmSync(archive, { force: true });
    await run(["sync", "-f", cwd]);
    const figures = { time: 0, peak: 0 };
    for (const command of commands) {
      const timed = ["time", "-f", "%M", "-o", peak, ...command];
      figures.time += await seconds(() => run(timed, { cwd, env }));
      figures.peak = Math.max(figures.peak, Number(fs.readFileSync(peak, "utf8")) * 1024);
    }
    return { ...figures, size: fs.statSync(archive).size };
  }

  const build = [...podman, "build", "--format=docker", "--layers=false", "--tag=app", "."];
  const save = [...podman, "save", "--output=app.tar", "app"];
  const image = [binary, "image", "dist", "--tag=localhost/app", "--out=app.tar"];
  const [theirs, ours] = /** @type {Awaited<ReturnType<typeof measure>>[][]} */ ([[], []]);
  for (let left = RUNS; left > 0; left--) {
    theirs.push(await measure(build, save));
    ours.push(await measure(image));
  }
  const loaded = await run([...podman, "load", "--input=app.tar"], { cwd, env });
  assert.match(loaded.stdout, /localhost\/app/);
  await run([...podman, "rmi", "--all", "--force"], { env });

  const megabytes = (/** @type {number} */ bytes) => `${(bytes / 1e6).toFixed(1)} MB`;
  /** @type {(title: string, runs: typeof ours) => string[]} */
  const row = (title, runs) => [
    title,
    `${Math.round(median(runs.map((it) => it.time)) * 1000)} ms`,
    megabytes(Math.max(...runs.map((it) => it.peak))),
    megabytes(runs[0].size),
  ];
  const site = sum(Object.values(readTree(monaco)).map((bytes) => bytes.length));
  console.log(`A site of ${megabytes(site)}, a binary of ${megabytes(fs.statSync(binary).size)}\n`);
  console.log(
    table([
      ["Run", "Time", "Peak memory", "Archive"],
      row("`podman build` and `podman save`", theirs),
      row("`unbake image --out`", ours),
    ]),
  );
  const [slow, fast] = [theirs, ours].map((runs) => runs.map((it) => it.time));
  console.log(`\nunbake is ${ratio(slow, fast)} times as fast.`);
});
