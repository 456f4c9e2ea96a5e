// The Dockerfiles that `init` writes, and what `image` makes, run with podman and Docker on loopback.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { freePort, repository, run, unbake } from "../support/commands.js";
import { folder, toolchain, write } from "../support/folders.js";
import { defer } from "../support/scope.js";
import { staticBinaryDir } from "./support/binaries.js";
import { copyExample, nextShop, pathWith, viteShop } from "../support/examples.js";
import { dockerRuns } from "./support/docker-runs.js";
import { imageRuns } from "./support/image-runs.js";
import { Podman } from "./support/podman.js";
import { until } from "../support/waiting.js";

const NODE = "localhost/fake-node";
const LOCKED_DOWN = [
  "--read-only",
  "--read-only-tmpfs=false",
  "--user=41234:41234",
  "--passwd=false",
  "--cap-drop=ALL",
  "--security-opt=no-new-privileges",
];

/** An upstream, and a name server that gives its address for every name. */
const NEIGHBOUR = `
  const names = dgram.createSocket("udp4").on("message", (query, from) => {
    const end = query.indexOf(0, 12) + 5;
    const record = query[end - 3] === 1 ? [0xc0, 12, 0, 1, 0, 1, 0, 0, 0, 1, 0, 4, 127, 0, 0, 1] : [];
    const head = [query[0], query[1], 0x81, 0x80, 0, 1, 0, record.length / 16, 0, 0, 0, 0];
    names.send(Buffer.from([...head, ...query.subarray(12, end), ...record]), from.port, from.address);
  });
  const api = http.createServer((request, response) => response.end(request.headers.host + request.url));
  names.bind(53, "127.0.0.1", () => api.listen(9000, "127.0.0.1", () => console.log("ready")));
`;

test("containers", async (t) => {
  const podman = new Podman();
  defer(t, () => podman.close());

  async function says(id, pattern) {
    await until(`a container says ${pattern}`, async () => {
      const { State } = await podman.inspect(id);
      const { output } = await podman.run(["logs", id]);
      if (!State.Running) assert.match(output, pattern);
      return pattern.test(output);
    });
  }
  async function isWell(id) {
    await says(id, /Serving|Ready/);
    await podman.run(["healthcheck", "run", id]);
  }

  /** Runs `image` locked down, on a loopback port of this machine. */
  async function deploy(t, image, values, ready = /Serving/) {
    const port = await freePort();
    const env = { ...values, PORT: port, HOST: "127.0.0.1", HOSTNAME: "127.0.0.1" };
    const flags = Object.entries(env).map(([name, value]) => `--env=${name}=${value}`);
    const id = await podman.start(t, [...LOCKED_DOWN, "--network=host", ...flags, image]);
    await says(id, ready);
    return { id, url: `http://127.0.0.1:${port}` };
  }

  // The stage that compiles needs the Rust image, so a binary from this machine replaces it.
  const version = (await unbake(["--version"])).stdout.trim().split(" ")[1];
  const staticDir = await staticBinaryDir(t);
  const binaryStage = `--build-context=binary=${staticDir}`;
  const unbakeImage = `localhost/unbake:${version}`;
  await podman.build(unbakeImage, [binaryStage, repository]);
  await podman.buildNodeImage(t, NODE);
  const withNode = `--build-arg=NODE_IMAGE=${NODE}`;

  // The Vite example goes through every line of its Dockerfile. `npm ci` has a cache for a network.
  const vite = copyExample("vite", folder(t));
  const cache = folder(t);
  await run(["npm", "ci", "--no-audit", "--cache", cache], { cwd: vite, env: process.env });
  const registry = (await run(["npm", "config", "get", "registry"], { env: process.env })).stdout;
  write(vite, {
    ".npmrc": `cache=/cache\noffline=true\naudit=false\nregistry=${registry}`,
    ".env.local": "VITE_PAGE_SIZE=666",
    "public/private-mode.txt": "readable",
  });
  fs.chmodSync(path.join(vite, "public/private-mode.txt"), 0o600);
  await unbake(["init"], { cwd: vite });
  const viteBuild = [withNode, `--volume=${cache}:/cache`, vite];
  await podman.build("localhost/shop", viteBuild);

  await t.test("one image runs as two environments, locked down, and stops cleanly", async (t) => {
    const staging = await deploy(t, "localhost/shop", {
      VITE_ENVIRONMENT: "staging",
      VITE_BETA: "on",
    });
    const production = await deploy(t, "localhost/shop", {
      VITE_ENVIRONMENT: "<production>",
      VITE_API_URL: "https://api.example",
    });
    assert.deepEqual(await viteShop(t, `${staging.url}/orders/7`), [
      "Shop (staging)",
      "Orders come from http://localhost:3000/orders?limit=20",
      "The API is not encrypted",
      "Beta: pay in one click",
    ]);
    assert.deepEqual(await viteShop(t, production.url), [
      "Shop (<production>)",
      "Orders come from https://api.example/orders?limit=20",
    ]);
    assert.equal(await (await fetch(`${staging.url}/private-mode.txt`)).text(), "readable");
    await says(staging.id, /hint: .*HOST=0\.0\.0\.0/);

    for (const { id } of [staging, production]) {
      await podman.run(["stop", "--time=60", id]);
      assert.equal((await podman.inspect(id)).State.ExitCode, 0);
    }
  });

  await t.test(
    "by default it is not root, listens everywhere, and checks its health",
    async (t) => {
      const id = await podman.start(t, ["--network=none", "localhost/shop"]);
      await says(id, /on every interface \(\S+:8080\)/);
      await isWell(id);
      assert.equal((await podman.inspect(id)).Config.User, "65532:65532");
    },
  );

  await t.test("a wrong value stops the container with the reason", async (t) => {
    const id = await podman.start(t, ["--network=none", "--env=VITE_BETA=yes", "localhost/shop"]);
    assert.equal((await podman.run(["wait", id])).stdout.trim(), "1");
    await says(id, /error: .*VITE_BETA/);
  });

  await t.test("the scratch image finds an upstream through DNS", async (t) => {
    const neighbour = await podman.start(t, ["--network=none", NODE, "node", "-e", NEIGHBOUR]);
    await says(neighbour, /ready/);
    const resolver = path.join(
      folder(t, { "resolv.conf": "nameserver 127.0.0.1\n" }),
      "resolv.conf",
    );
    const id = await podman.start(t, [
      ...LOCKED_DOWN,
      `--network=container:${neighbour}`,
      `--volume=${resolver}:/etc/resolv.conf:ro`,
      "--env=UNBAKE_PROXY=/api=http://api.test:9000",
      "localhost/shop",
    ]);
    await says(id, /Serving/);
    const ask = `fetch("http://127.0.0.1:8080/api/orders").then((r) => r.text()).then(console.log)`;
    const { stdout } = await podman.run(["exec", neighbour, "node", "-e", ask]);
    assert.equal(stdout, "api.test:9000/api/orders\n");
  });

  await t.test("the development stage runs the dev server on every interface", async (t) => {
    await podman.build("localhost/shop-dev", ["--target=development", ...viteBuild]);
    const id = await podman.start(t, [
      "--network=none",
      "--env=VITE_ENVIRONMENT=mine",
      "localhost/shop-dev",
    ]);
    // Not 127.0.0.1, where it would listen anyway.
    const ask = `fetch("http://127.0.0.2:5173").then((r) => r.text()).then(console.log)`;
    await says(id, /ready in/);
    const { stdout } = await podman.run(["exec", id, "node", "-e", ask]);
    assert.match(stdout, /<title>Shop \(mine\)/);
  });

  /**
   * Runs the build stage's commands on this machine, then builds the last stage. `app` is a folder
   * named app, whose parent stands for the root of the build stage.
   */
  async function buildLastStage(t, tag, app) {
    const dockerfile = fs.readFileSync(path.join(app, "Dockerfile"), "utf8");
    const stage = /AS build\n(.*?)\nFROM/s.exec(dockerfile)[1];
    const script = stage.replace(/^COPY .*/gm, "").replace(/^RUN /gm, "");
    await run(["sh", "-ec", script], { cwd: app, env: { PATH: pathWith() } });
    await podman.build(tag, [withNode, `--build-context=build=${path.dirname(app)}`, app]);
  }

  await t.test("a build that was not captured takes its config along", async (t) => {
    const app = path.join(folder(t), "app");
    write(app, {
      "package.json": `{ "scripts": { "build": "cp -r public site" } }`,
      "public/index.html": "<title>Plain</title>",
      "unbake.toml": `[[publish]]\npath = "/settings.json"\nvalues = { api = "\${API_URL}" }`,
    });
    await unbake(["init", "--dir", "site"], { cwd: app });
    await buildLastStage(t, "localhost/plain", app);
    const { url } = await deploy(t, "localhost/plain", { API_URL: "https://api.example" });
    const settings = await (await fetch(`${url}/settings.json`)).json();
    assert.deepEqual(settings, { api: "https://api.example" });
  });

  // Not inside the toolchain, which Next.js would take for a workspace, but beside it for links.
  const packages = await toolchain("next16");
  const app = copyExample("next", path.join(folder(t, {}, path.dirname(packages)), "app"));
  await t.test("the Next.js image runs as two environments, locked down", async (t) => {
    await run(["cp", "-al", path.join(packages, "node_modules"), app]);
    write(app, { "public/robots.txt": "welcome" });
    await unbake(["init"], { cwd: app });
    await buildLastStage(t, "localhost/next", app);
    for (const [name, beta, button] of [
      ["staging", "on", "Pay in one click"],
      ["production", "off", "Pay"],
    ]) {
      const values = { NEXT_PUBLIC_ENVIRONMENT: name, NEXT_PUBLIC_BETA: beta };
      const { id, url } = await deploy(t, "localhost/next", values, /Ready/);
      const title = `Shop (${name})`;
      assert.deepEqual(await nextShop(t, url), [title, title, button, `Paid in ${name}`]);
      assert.equal(await (await fetch(`${url}/robots.txt`)).text(), "welcome");
      await isWell(id);
      const mode = "console.log(fs.statSync('.next/cache').mode.toString(8))";
      assert.equal((await podman.run(["exec", id, "node", "-e", mode])).stdout, "41777\n");
      await podman.run(["stop", "--time=60", id]);
      // Next.js drains, then reports SIGTERM in its status. 137 would mean that it was killed.
      assert.match(String((await podman.inspect(id)).State.ExitCode), /^(0|143)$/);
    }
  });

  const built = { podman, staticDir, nodeImage: NODE, vite, next: app };
  await imageRuns(t, { ...built, deploy, isWell });
  await t.test("with Docker", (t) => dockerRuns(t, { ...built, unbakeImage, npmCache: cache }));
});
