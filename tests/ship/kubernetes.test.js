// deploy/kubernetes: the schemas, and its settings played out with real servers on loopback.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { parseAllDocuments } from "yaml";
import { freePort, repository, serve, start, unbake } from "../support/commands.js";
import { folder, readTree, write } from "../support/folders.js";
import { example, viteShop } from "../support/examples.js";
import { tool } from "../support/python.js";
import { until } from "../support/waiting.js";

async function render(name) {
  const dir = path.join(repository, "deploy/kubernetes", name);
  const { stdout: text } = await tool(["kubectl", "kustomize", dir]);
  const objects = parseAllDocuments(text).map((document) => document.toJS());
  const one = (kind) => objects.find((object) => object.kind === kind);
  const configMap = (name) => objects.find(({ metadata }) => metadata.name === name).data;
  const pod = one("Deployment").spec.template.spec;
  /** The environment that Kubernetes would give a container. */
  const env = ({ envFrom, env = [] }) => ({
    ...configMap(envFrom[0].configMapRef.name),
    ...Object.fromEntries(env.map(({ name, value }) => [name, value])),
  });
  return { text, one, configMap, pod, env };
}

test("Kubernetes", async (t) => {
  const variants = [];
  for (const name of ["overlays/staging", "overlays/production", "nginx"])
    variants.push(await render(name));
  const [staging, production, nginx] = variants;
  const app = await example(t, "vite");
  await unbake(["build", "--", "npx", "vite", "build"], { cwd: app });
  const site = path.join(app, "dist");

  // What the init container `next` writes while the following release is being rolled out.
  const NEXT_SCRIPT = "assets/next-BXk3f9aZ.js";
  const nextSite = folder(t, { ...readTree(site), [NEXT_SCRIPT]: "next" });
  const nextFiles = folder(t);
  const local = (text) => ({ "/site": nextSite, "/srv/next": nextFiles })[text] ?? text;
  const [supplier] = staging.pod.initContainers;
  await unbake(supplier.args.map(local), { env: staging.env(supplier) });
  /** The environment of a variant's server, on this machine. */
  function serverEnv({ env, pod }) {
    const all = env(pod.containers[0]);
    return { ...all, UNBAKE_PREVIOUS: local(all.UNBAKE_PREVIOUS) };
  }

  await t.test("the manifests fit the schemas, and a misspelt key would not", async (t) => {
    const all = variants.map(({ text }) => text).join("---\n");
    const cwd = folder(t, {
      "all.yaml": all,
      "bad.yaml": staging.text.replace("envFrom", "envForm"),
    });
    await tool(["kubernetes-validate", "--strict", "all.yaml"], { cwd });
    const { output } = await tool(["kubernetes-validate", "--strict", "bad.yaml"], {
      cwd,
      status: 1,
    });
    assert.match(output, /envForm/);
  });

  await t.test("every pod is restricted, and is selected by what belongs to it", () => {
    for (const { pod, one } of variants) {
      assert.equal(pod.securityContext.runAsNonRoot, true);
      assert.equal(pod.securityContext.seccompProfile.type, "RuntimeDefault");
      for (const { securityContext, image } of [...pod.containers, ...(pod.initContainers ?? [])]) {
        assert.deepEqual(securityContext, {
          allowPrivilegeEscalation: false,
          readOnlyRootFilesystem: true,
          capabilities: { drop: ["ALL"] },
        });
        assert.match(image, /\/.*:\d/);
      }
      const { metadata, spec } = one("Deployment");
      assert.deepEqual(one("Service").spec.selector, spec.template.metadata.labels);
      assert.deepEqual(one("PodDisruptionBudget").spec.selector, spec.selector);
      assert.equal(one("HorizontalPodAutoscaler").spec.scaleTargetRef.name, metadata.name);
    }
  });

  await t.test("replicas give the same bytes and ETags", async (t) => {
    // A copy has another path, and other inodes and times, as on another machine.
    const copy = folder(t, readTree(site));
    const env = { ...serverEnv(staging), UNBAKE_DRAIN_DELAY: "0s" };
    const replicas = [
      await serve(t, [site], { env }),
      await serve(t, [copy], { env: { ...env, HOSTNAME: "b" } }),
    ];
    const files = Object.keys(readTree(site)).filter((name) =>
      /^[^.].*\.(html|js|css)$/.test(name),
    );
    assert.ok(files.includes("index.html") && files.some((name) => name.startsWith("assets/")));
    for (const file of files) {
      for (const coding of ["identity", "gzip", "br"]) {
        const get = (replica, more) =>
          fetch(`${replica.url}/${file}`, { headers: { "accept-encoding": coding, ...more } });
        const [first, second] = [await get(replicas[0]), await get(replicas[1])];
        const etag = first.headers.get("etag");
        assert.equal(first.status, 200);
        assert.equal(second.headers.get("etag"), etag, `${file} as ${coding}`);
        assert.equal(await second.text(), await first.text());
        assert.equal((await get(replicas[1], { "if-none-match": etag })).status, 304);
      }
    }
  });

  await t.test("an old pod has the next release's scripts, but not its pages", async (t) => {
    write(nextFiles, { "added.html": "a page of the next release" });
    const env = { ...serverEnv(staging), UNBAKE_DRAIN_DELAY: "0s" };
    const { url } = await serve(t, [site, "--strict"], { env });
    assert.equal(await (await fetch(`${url}/${NEXT_SCRIPT}`)).text(), "next");
    assert.equal((await fetch(`${url}/added.html`)).status, 404);
  });

  await t.test("a rolling change of values behind HAProxy fails no request", async (t) => {
    const ports = new Set();
    while (ports.size < 5) ports.add(await freePort());
    const [front, ...pods] = ports;
    const url = `http://127.0.0.1:${front}`;
    const launch = (variant, index) =>
      serve(t, [site], { env: { ...serverEnv(variant), PORT: pods[index] } });
    const old = [await launch(staging, 0), await launch(staging, 1)];

    // With no retries, a request that a replica drops reaches the client as a failure.
    const config = `
      defaults
        mode http
        retries 0
        timeout client 60s
        timeout server 60s
        timeout connect 30s
        timeout check 30s
      listen web
        bind 127.0.0.1:${front}
        stats uri /balancer
        option httpchk GET ${staging.pod.containers[0].readinessProbe.httpGet.path}
        default-server check inter 200ms rise 1 fall 1
        ${pods.map((port, index) => `server pod${index} 127.0.0.1:${port}`).join("\n")}\n`;
    const cwd = folder(t, { "haproxy.cfg": config });
    await start(t, ["haproxy", "-db", "-f", "haproxy.cfg"], /pod3 is DOWN/, { cwd });
    const becomes = (index, state) =>
      until(`pod ${index} is ${state}`, async () => {
        const rows = await (await fetch(`${url}/balancer;csv`)).text();
        return new RegExp(`^web,pod${index},.*,${state},`, "m").test(rows);
      });
    await becomes(2, "DOWN");

    const answers = [];
    let isRolling = true;
    t.after(() => (isRolling = false));
    const visitors = Array.from({ length: 4 }, async () => {
      for (let count = 0; isRolling && count < 10_000; count++) {
        const title = async (response) =>
          `${response.status} ${/<title>(.*?)</.exec(await response.text())?.[1]}`;
        answers.push(
          await fetch(url)
            .then(title)
            .catch((error) => String(error.cause ?? error)),
        );
        await sleep(10);
      }
    });
    // As the Deployment's strategy has it: a new pod is ready before an old one is told to stop.
    const leaving = [];
    for (const [index, replica] of old.entries()) {
      await launch(production, index + 2);
      await becomes(index + 2, "UP");
      leaving.push(replica.stop());
      await becomes(index, "DOWN");
    }
    await Promise.all(leaving);
    const settled = answers.length;
    await until("more requests are answered", () => answers.length > settled + 20);
    isRolling = false;
    await Promise.all(visitors);

    t.diagnostic(`${answers.length} requests`);
    assert.deepEqual(new Set(answers), new Set(["200 Shop (staging)", "200 Shop (production)"]));
    assert.deepEqual(new Set(answers.slice(settled)), new Set(["200 Shop (production)"]));
    assert.deepEqual(
      old.map(({ child }) => child.exitCode),
      [0, 0],
    );
  });

  await t.test("stock nginx serves what the init container wrote", async (t) => {
    const { pod, env, configMap } = nginx;
    const [server] = pod.containers;
    const root = folder(t);
    // Under root, nginx's workers run as another user.
    fs.chmodSync(root, 0o755);
    const port = await freePort();
    const here = (text) =>
      server.volumeMounts
        .reduce((text, { mountPath }) => text.replaceAll(mountPath, root + mountPath), text)
        .replace(/^\/site$/, site)
        .replace(`listen ${server.ports[0].containerPort}`, `listen 127.0.0.1:${port}`);
    for (const { mountPath } of server.volumeMounts)
      fs.mkdirSync(root + mountPath, { recursive: true });
    const config = configMap(pod.volumes.find((volume) => volume.configMap).configMap.name);
    fs.writeFileSync(here(server.command.at(-1)), here(config["nginx.conf"]));

    for (const init of pod.initContainers) {
      const args = init.args.map((it) => (it === "/site" && init.name === "next" ? nextSite : it));
      await unbake(args.map(here), { env: env(init) });
    }
    const loud = ["-g", "error_log stderr notice;"];
    await start(t, [...server.command.map(here), ...loud], /start worker process/);
    const url = `http://127.0.0.1:${port}`;
    assert.ok((await fetch(url + server.readinessProbe.httpGet.path)).ok);
    assert.equal(await (await fetch(`${url}/${NEXT_SCRIPT}`)).text(), "next");
    fs.writeFileSync(here("/srv/site/worker.mjs"), "");
    assert.equal((await fetch(`${url}/worker.mjs`)).headers.get("content-type"), "text/javascript");
    assert.deepEqual(await viteShop(t, `${url}/orders/7`), [
      "Shop (staging)",
      "Orders come from https://api.staging.example/orders?limit=20",
      "Beta: pay in one click",
    ]);
  });
});
