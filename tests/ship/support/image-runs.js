// Images from `unbake image`, run by podman. They share the costly builds of containers.test.js.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { parse } from "yaml";
import { run } from "../../support/commands.js";
import { folder } from "../../support/folders.js";
import { commandsOf, nextShop, pathWith, viteShop } from "../../support/examples.js";
import { blocks } from "../../support/manual.js";
import { PASSWORD, USER, login, registry } from "./registry.js";

/** `staticDir` holds the static binary. `vite` is the installed example, `next` the built one. */
export async function imageRuns(t, { podman, deploy, isWell, staticDir, nodeImage, vite, next }) {
  const host = await registry(t);
  const home = folder(t, login(host));
  const env = { HOME: home, PATH: pathWith(staticDir) };
  const image = (cwd, args, more) =>
    run([path.join(staticDir, "unbake"), "image", ...args], { cwd, env: { ...env, ...more } });
  const pull = (name) =>
    podman.run(["pull", "--tls-verify=false", `--creds=${USER}:${PASSWORD}`, name]);

  await t.test("a pushed site is pulled, and runs as two environments", async (t) => {
    fs.rmSync(path.join(vite, ".env.local"));
    await run(["unbake", "build", "--", "npm", "run", "build"], { cwd: vite, env });
    const digest = (await image(vite, ["--tag", `${host}/shop:1.4`, "--push"])).stdout.trim();
    const name = `${host}/shop@${digest}`;
    await pull(name);
    for (const environment of ["staging", "<production>"]) {
      const api = `https://api.example/${environment.length}`;
      const { url } = await deploy(t, name, { VITE_ENVIRONMENT: environment, VITE_API_URL: api });
      assert.deepEqual(await viteShop(t, `${url}/orders/7`), [
        `Shop (${environment})`,
        `Orders come from ${api}/orders?limit=20`,
      ]);
      assert.equal(await (await fetch(`${url}/private-mode.txt`)).text(), "readable");
    }
    const wrong = await podman.start(t, ["--network=none", "--env=VITE_BETA=yes", name]);
    assert.equal((await podman.run(["wait", wrong])).stdout.trim(), "1");
  });

  await t.test("the manual's GitLab job pushes an image", async (t) => {
    const job = blocks("docs/ci.md", "yaml")
      .map((it) => parse(it)["build-image"])
      .find(Boolean);
    const script = job.script
      .filter((line) => line !== "npm ci")
      .join("\n")
      .replaceAll("npx ", "");
    const variables = {
      CI_REGISTRY: host,
      CI_REGISTRY_USER: USER,
      CI_REGISTRY_PASSWORD: PASSWORD,
      CI_REGISTRY_IMAGE: `${host}/team/shop`,
      CI_COMMIT_SHA: "0a1b2c",
    };
    await run(["bash", "-ec", script], {
      cwd: vite,
      env: { ...env, ...variables, HOME: folder(t) },
    });
    await pull(`${host}/team/shop:0a1b2c`);
  });

  await t.test("a loaded site is not root, is well, and answers on IPv4 and IPv6", async (t) => {
    const bin = folder(t, {
      docker: "#!/bin/sh\nexit 1",
      podman: `#!/bin/sh\nPATH='${process.env.PATH}' exec ${podman.command.join(" ")} "$@"`,
    });
    await run(["chmod", "-R", "+x", bin]);
    const [command] = commandsOf("docs/start.md", "5. Make an image");
    await image(vite, command.split(" ").slice(2), { PATH: bin, HOME: process.env.HOME });
    const id = await podman.start(t, ["--network=none", "--read-only", "app"]);
    await isWell(id);
    await podman.run(["exec", id, "/unbake", "health", "/site", "--host=::1"]);
    assert.equal((await podman.inspect(id)).Config.User, "65532:65532");
  });

  await t.test("a Next.js image on a local base runs as two environments", async (t) => {
    const [base, out] = ["node.tar", "next.tar"].map((name) => path.join(home, name));
    await podman.run(["save", "--output", base, nodeImage]);
    // `unbake image` finds these itself.
    for (const copied of [".next/static", "public"]) {
      fs.rmSync(path.join(next, ".next/standalone", copied), { recursive: true });
    }
    await image(next, ["--tag=localhost/next-image", "--base", base, "--out", out]);
    await podman.run(["load", "--input", out]);
    for (const [name, beta, button] of [
      ["staging", "on", "Pay in one click"],
      ["production", "off", "Pay"],
    ]) {
      const values = { NEXT_PUBLIC_ENVIRONMENT: name, NEXT_PUBLIC_BETA: beta };
      const { url } = await deploy(t, "localhost/next-image", values, /Ready/);
      const title = `Shop (${name})`;
      assert.deepEqual(await nextShop(t, url), [title, title, button, `Paid in ${name}`]);
      assert.equal(await (await fetch(`${url}/robots.txt`)).text(), "welcome");
    }
  });
}
