// Docker's daemon and Compose, with the costly builds of containers.test.js.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { parse, stringify } from "yaml";
import { run, unbake } from "../../support/commands.js";
import { copyExample } from "../../support/examples.js";
import { folder, write } from "../../support/folders.js";
import { defer } from "../../support/scope.js";
import { until } from "../../support/waiting.js";
import { Docker } from "./docker.js";
import { PASSWORD, USER, registry } from "./registry.js";

const PNPM = "pnpm@10.34.10";
const LOCKED_DOWN = ["--read-only", "--cap-drop=ALL", "--security-opt=no-new-privileges"];
const PIXEL = "R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7";

/** A server with no handler for SIGTERM. It reports other signals, and its place on a terminal. */
const PLAIN_SERVER = `
  process.on("SIGHUP", () => console.log("reloaded")).on("SIGUSR2", () => process.exit(7));
  const [group, , , foreground] = fs.readFileSync("/proc/self/stat", "utf8").split(" ").slice(4);
  http.createServer().listen(0, "127.0.0.1", () => console.log("foreground:", group === foreground));
`;

/**
 * `vite` and `next` are the built examples, with the files from `init`. `npmCache` has the packages
 * of the first. podman holds `unbakeImage` and `nodeImage`, and `staticDir` the static binary.
 */
export async function dockerRuns(t, given) {
  const { podman, staticDir, unbakeImage, nodeImage, vite, next, npmCache } = given;
  const docker = await Docker.start(t);
  const image = (cwd, args) =>
    run([...docker.inside, path.join(staticDir, "unbake"), "image", ...args], { cwd });
  const archives = folder(t);
  for (const [file, name] of Object.entries({ "node.tar": nodeImage, "unbake.tar": unbakeImage })) {
    await podman.run(["save", "--output", path.join(archives, file), name]);
    await docker.run(["load", "--input", path.join(archives, file)]);
  }

  const says = (id, pattern) =>
    until(`a container says ${pattern}`, async () => {
      const [{ State }, output] = [await docker.inspect(id), await docker.logs(id)];
      if (!State.Running) assert.match(output, pattern);
      return pattern.test(output);
    });
  const becomes = (id, health) =>
    until(`a container is ${health}`, async () => {
      const { State } = await docker.inspect(id);
      assert.ok(State.Running, await docker.logs(id));
      return State.Health.Status === health;
    });
  /** The exit status after `docker stop`. 137 means that the container had to be killed. */
  async function stop(id) {
    await docker.run(["stop", "-t", "30", id]);
    return (await docker.inspect(id)).State.ExitCode;
  }
  const OFTEN = ["--health-interval=500ms", "--health-start-period=60s"];

  await t.test("Docker loads a site, finds it healthy, and stops it", async (t) => {
    assert.match((await image(vite, ["--tag=app", "--load"])).stderr, /Loaded .* into docker/);
    const id = await docker.start(t, [...LOCKED_DOWN, ...OFTEN, "-eVITE_ENVIRONMENT=qa", "app"]);
    await becomes(id, "healthy");
    assert.match(await docker.get("http://127.0.0.1:8080/orders/7"), /<title>Shop \(qa\)/);
    assert.equal(await stop(id), 0);
  });

  await t.test("Docker's login serves a push, and Docker pulls both formats", async (t) => {
    const host = await registry(t, { inside: docker.inside });
    await docker.run(["login", `--username=${USER}`, `--password=${PASSWORD}`, host]);
    for (const format of ["oci", "docker"]) {
      const args = [`--tag=${host}/shop:${format}`, `--format=${format}`, `--label=a=${format}`];
      const name = `${host}/shop@${(await image(vite, [...args, "--push"])).stdout.trim()}`;
      await docker.run(["pull", name]);
      const id = await docker.start(t, [...LOCKED_DOWN, ...OFTEN, name]);
      await becomes(id, "healthy");
      assert.equal(await stop(id), 0);
    }
  });

  write(next, { "public/pixel.gif": Buffer.from(PIXEL, "base64") });
  await image(next, ["--tag=next", "--load", `--base=${archives}/node.tar`]);
  const OPTIMISED = "http://127.0.0.1:8080/_next/image?url=/pixel.gif&w=64&q=75";
  const isCached = async () => /^x-nextjs-cache: HIT/im.test(await docker.get(OPTIMISED));

  await t.test("a volume keeps Next.js's cache for the next container", async (t) => {
    const flags = ["--volume=next-cache:/app/.next/cache", "-eNEXT_PUBLIC_ENVIRONMENT=qa"];
    for (const outcome of ["MISS", "HIT"]) {
      const id = await docker.start(t, [...LOCKED_DOWN, ...OFTEN, ...flags, "next"]);
      await becomes(id, "healthy");
      assert.match(await docker.get(OPTIMISED), new RegExp(`^x-nextjs-cache: ${outcome}`, "im"));
      await until("the image is cached", isCached);
      assert.match(String(await stop(id)), /^(0|143)$/);
      assert.doesNotMatch(await docker.logs(id), /EACCES|EROFS/);
    }
  });

  await t.test("a server that does not listen is unhealthy", async (t) => {
    const idle = ["--entrypoint=node", "next", "-e", "setTimeout(() => {}, 120_000)"];
    const id = await docker.start(t, ["--health-interval=200ms", "--health-retries=1", ...idle]);
    await becomes(id, "unhealthy");
  });

  await t.test("a server gets its signals, and stops without a handler", async (t) => {
    const server = ["--entrypoint=/unbake", "-w/tmp", "next", "run", "--", "node", "-e"];
    const id = await docker.start(t, [...server, PLAIN_SERVER]);
    await says(id, /foreground/);
    await docker.run(["kill", "--signal=HUP", id]);
    await says(id, /reloaded/);
    assert.equal(await stop(id), 143);

    const onTerminal = await docker.start(t, ["--tty", "-eNO_COLOR=1", ...server, PLAIN_SERVER]);
    await says(onTerminal, /foreground: true/);
    await docker.run(["kill", "--signal=USR2", onTerminal]);
    assert.equal(await docker.run(["wait", onTerminal]), "7");
  });

  /**
   * Starts a service of the compose.yaml in `dir`, with `variables` in Compose's environment. The
   * daemon has no bridge, so the service gets the daemon's network in place of published ports.
   */
  async function up(t, dir, name, variables, changes) {
    const { services } = parse(fs.readFileSync(path.join(dir, "compose.yaml"), "utf8"));
    const { ports, ...service } = { ...services[name], network_mode: "host", ...changes };
    write(dir, { "test.yaml": stringify({ services: { [name]: service } }) });
    // Compose 1 is a program of its own, and later ones are plugins.
    const program =
      'if command -v docker-compose >/dev/null; then docker-compose "$@"; else docker compose "$@"; fi';
    const command = [...docker.inside, ...variables, "sh", "-c", program, "sh", "--file=test.yaml"];
    const compose = (...args) => run([...command, ...args], { cwd: dir });
    defer(t, () => compose("down", "--volumes", "--timeout=0"));
    await compose("up", "--build", "--detach", name);
    const id = (await compose("ps", "--quiet", name)).stdout.trim();
    return { id, url: `http://127.0.0.1:${ports[0].split(":").at(-1)}` };
  }

  await t.test("the Compose file for Next.js gives it a cache to write", async (t) => {
    const built = { build: undefined, image: "next" };
    const { id, url } = await up(t, next, "production", ["NEXT_PUBLIC_ENVIRONMENT=qa"], built);
    await says(id, /Ready/);
    assert.match(await docker.get(url), /<title>Shop \(qa\)/);
    await until("the image is cached", isCached);
  });

  // The builds have no network, so the base gets a cache with every package that they install.
  const base = folder(t);
  const [withNpm, withPnpm] = [copyExample("vite", folder(t)), copyExample("vite", folder(t))];
  const online = (command) => run(command, { cwd: withPnpm, env: process.env });
  await run(["cp", "-a", npmCache, `${base}/cache`]);
  const tools = folder(t);
  await online(["npm", "install", "--global", `--prefix=${tools}`, `--cache=${base}/cache`, PNPM]);
  await online([`${tools}/bin/pnpm`, "import"]);
  await online([`${tools}/bin/pnpm`, "fetch", "--ignore-scripts", `--store-dir=${base}/store`]);
  for (const name of ["package-lock.json", "node_modules"]) {
    fs.rmSync(path.join(withPnpm, name), { recursive: true });
  }
  const npmRegistry = (await online(["npm", "config", "get", "registry"])).stdout.trim();
  write(base, {
    Dockerfile: `FROM ${nodeImage}
      COPY . /offline
      ENV npm_config_offline=true npm_config_audit=false npm_config_registry=${npmRegistry} \\
        npm_config_cache=/offline/cache npm_config_store_dir=/offline/store`,
  });
  await docker.run(["build", "--tag=node:24-slim", base]);
  const settings = JSON.parse(fs.readFileSync(path.join(withPnpm, "package.json")));
  write(withPnpm, { "package.json": JSON.stringify({ ...settings, packageManager: PNPM }) });

  async function runsInProduction(t, dir) {
    const { id, url } = await up(t, dir, "production", ["VITE_ENVIRONMENT=qa"]);
    await says(id, /Serving/);
    assert.match(await docker.get(url), /<title>Shop \(qa\)/);
    assert.equal(await stop(id), 0);
  }

  await t.test("Compose builds and runs what init writes in a pnpm workspace", async (t) => {
    const lock = parse(fs.readFileSync(path.join(withPnpm, "pnpm-lock.yaml"), "utf8"));
    const importers = { ".": {}, "apps/web": lock.importers["."] };
    const root = folder(t, {
      "package.json": JSON.stringify({ private: true, packageManager: PNPM }),
      "pnpm-workspace.yaml": "packages: [apps/*]",
      "pnpm-lock.yaml": stringify({ ...lock, importers }),
    });
    const dir = copyExample("vite", path.join(root, "apps/web"));
    fs.rmSync(path.join(dir, "package-lock.json"));
    await unbake(["init"], { cwd: dir });
    await runsInProduction(t, dir);
  });

  for (const [manager, dir] of Object.entries({ npm: withNpm, pnpm: withPnpm })) {
    await t.test(`Compose builds and runs what init writes for ${manager}`, async (t) => {
      await unbake(["init"], { cwd: dir });
      assert.match(
        fs.readFileSync(`${dir}/Dockerfile`, "utf8"),
        new RegExp(`^RUN ${manager} `, "m"),
      );

      await t.test("in production", (t) => runsInProduction(t, dir));
      await t.test("in development, following an edit", async (t) => {
        const { id, url } = await up(t, dir, "development", ["VITE_ENVIRONMENT=mine"]);
        await says(id, /ready in/);
        write(dir, { "index.html": "<title>Edited (%VITE_ENVIRONMENT%)</title>" });
        assert.match(await docker.get(url), /<title>Edited \(mine\)/);
        assert.notEqual(await stop(id), 137);
      });
    });
  }
}
