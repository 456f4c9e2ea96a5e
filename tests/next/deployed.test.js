// One app of a pnpm workspace, whose config and pages handle secrets, started as production does it:
// from a copy, from an image, behind Express and tracers, under pm2 and on Bun.

import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import path from "node:path";
import { test } from "node:test";
import { filesIn, readJson, readText } from "../../npm/src/core/files.cjs";
import { runChild } from "../../npm/src/server/child.cjs";
import { AMD64, image, project, unpacked } from "../ship/support/images.js";
import { binary, freePort, repository, run, start, unbake } from "../support/commands.js";
import {
  folder,
  installedOnce,
  toolchainSource,
  readTree,
  toolchain,
  write,
} from "../support/folders.js";
import * as support from "./support.js";

const { capture, deploy, hydrated, mainOf, readyComponent, startServer, underRun } = support;

const NAME = "{process.env.NEXT_PUBLIC_NAME}";
const PAGE = `import { Ready } from "../ready";
export default () => <><main>${NAME}</main><Ready /></>;`;
const FILES = {
  "package.json": '{ "name": "web" }',
  "sign.pem": "-----BEGIN PRIVATE KEY-----\nCANARY_private_key_1\n-----END PRIVATE KEY-----\n",
  ".npmrc": "//npm.example/:_authToken=CANARY_npmrc_1\n",
  "routes.token": "CANARY_routes_1",
  "data/account.json": '{ "plan": "gold", "api_key": "CANARY_file_1" }',
  "next.config.mjs": `
import { execSync } from "node:child_process";
import fs from "node:fs";
// Stands for a plugin that needs credentials only while it builds.
const withUpload = (config, options) => config;
const length = fs.readFileSync("routes.token", "utf8").length;
export default withUpload(
  {
    output: "standalone",
    experimental: { cpus: 1 },
    redirects: async () => [{ source: "/api", destination: process.env.API_URL + length, permanent: false }],
  },
  {
    key: fs.readFileSync("sign.pem", "utf8"),
    login: fs.readFileSync(".npmrc"),
    token: execSync("echo $UPLOAD_TOKEN").toString(),
  },
);`,
  "app/ready.js": readyComponent(NAME),
  "app/layout.js": "export default ({ children }) => <html><body>{children}</body></html>;",
  "app/[slug]/page.js": `export const generateStaticParams = () => [{ slug: "one" }]; ${PAGE}`,
  "app/live/page.js": `export const dynamic = "force-dynamic"; ${PAGE}`,
  "app/account/page.js": `
import { execSync } from "node:child_process";
const { CMS, CMS_TOKEN } = process.env;
const NEXT_PUBLIC_PLAN = process.env.NEXT_PUBLIC_PLAN;
export default async function Page() {
  const file = [process.cwd(), "data", "account.json"].join("/");
  const { plan } = JSON.parse(process.getBuiltinModule("fs").readFileSync(file));
  const session = execSync("printf 'token=%s_command_1' $(echo YRANAC | rev)").toString();
  const { user } = await (await fetch(CMS + "/me", { headers: { token: CMS_TOKEN } })).json();
  if (NEXT_PUBLIC_PLAN === "wrong") throw new Error("refused " + CMS_TOKEN + " " + btoa(CMS_TOKEN));
  return <main>{NEXT_PUBLIC_PLAN} {plan} {session.length} {user}</main>;
}`,
};

/** HTML that looks like a page of Next.js, and is the app's own. */
const OWN_HTML = '<!DOCTYPE html><html><head><script src="/_next/static/a.js"></script></head>';

const servers = (layers) => ({
  "express.cjs": `
const from = require("node:module").createRequire(${JSON.stringify(`${layers}/`)});
const app = require("next")({ dev: false });
app.prepare().then(() => {
  const server = from("express")().use(from("compression")({ threshold: 0 }));
  server.get("/own", (_, response) => response.send(${JSON.stringify(OWN_HTML)}));
  server.use((request, response) => app.getRequestHandler()(request, response));
  server.listen(process.env.PORT, "127.0.0.1", () => console.log("Ready in time"));
});`,
  "tracing.cjs": `
const from = require("node:module").createRequire(${JSON.stringify(`${layers}/`)});
const { HttpInstrumentation } = from("@opentelemetry/instrumentation-http");
from("@opentelemetry/instrumentation").registerInstrumentations({ instrumentations: [new HttpInstrumentation()] });
from("@sentry/node").init({ dsn: "http://key@127.0.0.1:1/1", tracesSampleRate: 1,
  transport: () => ({ send: async () => ({}), flush: async () => true }) });`,
});

/** A folder with Next.js as pnpm installs it, in the versions of `tests/toolchains/next16`. */
async function pnpmWorkspace() {
  const source = await toolchainSource("next16");
  const lock = fs.readFileSync(path.join(source, "package-lock.json"));
  const pnpm = ["node", path.join(await toolchain("pnpm"), "node_modules/pnpm/bin/pnpm.cjs")];
  return installedOnce("next16-pnpm", lock, async (cwd) => {
    const all = JSON.parse(fs.readFileSync(path.join(source, "package.json"))).dependencies;
    const dependencies = { next: all.next, react: all.react, "react-dom": all["react-dom"] };
    write(cwd, {
      "package.json": JSON.stringify({ private: true, dependencies }),
      "package-lock.json": lock,
      "pnpm-workspace.yaml": "packages: [app-*]\nstoreDir: .store\ncacheDir: .store/cache\n",
    });
    await run([...pnpm, "import"], { cwd, env: process.env });
    await run([...pnpm, "install", "--ignore-scripts"], { cwd, env: process.env });
    fs.rmSync(path.join(cwd, "package-lock.json"));
  });
}

/** The marked secrets in `text`, as they are or in Base64. */
const secretsIn = (text) => text.match(/CANARY\w*|Q0FOQVJZ|NBTkFS|DQU5BUl/g) ?? [];

test("an app that pnpm installed", async (t) => {
  const cms = http.createServer(({ headers }, response) => {
    const user = headers.token === "CANARY_variable_1" ? "editor" : "nobody";
    response.end(JSON.stringify({ user, access_token: "CANARY_answer_1" }));
  });
  await once(cms.listen(0, "127.0.0.1"), "listening");
  t.after(() => cms.close().closeAllConnections());
  const [workspace, layers] = [await pnpmWorkspace(), await toolchain("layers")];
  const dir = folder(t, { ...FILES, ...servers(layers) }, workspace);
  const live = { CMS: `http://127.0.0.1:${cms.address().port}`, CMS_TOKEN: "CANARY_variable_1" };
  const built = await capture([path.join(workspace, "node_modules/.bin/next"), "build"], {
    cwd: dir,
    env: {
      ...{ NEXT_PUBLIC_NAME: "built", NEXT_PUBLIC_PLAN: "built", API_URL: "http://built.test/" },
      ...{ UPLOAD_TOKEN: "CANARY_upload_1", ...live },
    },
  });
  const { root, app, command } = deploy(t, dir);
  const env = { NEXT_PUBLIC_NAME: "QA" };

  /** Both kinds of page have the new value, and the browser needs no further request for it. */
  async function isRebuilt(t, url) {
    for (const route of ["/one", "/live"]) {
      const response = await fetch(url + route);
      const html = await response.text();
      assert.equal(mainOf(html), "QA", route);
      assert.match(html, /id="__unbake_\w+">\{"env":\{"NEXT_PUBLIC_NAME":"QA"/, route);
    }
    const page = await hydrated(t, `${url}/one`);
    assert.deepEqual([await page.textContent("footer"), page.errors], ["QA", []]);
    assert.match(await (await fetch(`${url}/_next/unbake-env.js`)).text(), /"QA"/);
    await page.context().close();
  }

  await t.test("no secret is stored or printed", () => {
    assert.doesNotMatch(built.stderr, /^warning/m);
    for (const folder of [dir, app]) {
      const stored = Object.values(readTree(path.join(folder, ".next/.unbake"))).join();
      assert.deepEqual(secretsIn(stored + built.output), []);
    }
  });

  await t.test("`check` lists what a start must bring", async () => {
    const { stdout } = await unbake(["check"], { cwd: root });
    const needed = stdout.match(/(?<=needed at start +)\S.*/g);
    for (const name of ["CMS_TOKEN", "routes.token", "data/account.json"]) {
      assert.ok(needed.includes(name), stdout);
    }
    assert.doesNotMatch(stdout, /sign\.pem|npmrc/);
  });

  await t.test("starts from a deployed copy", async (t) => {
    await isRebuilt(t, (await startServer(t, underRun(command), { cwd: root, env })).url);
  });

  await t.test("starts from its image, which keeps an earlier release's scripts", async (t) => {
    const manifest = JSON.parse(fs.readFileSync(path.join(dir, ".next/.unbake/manifest.json")));
    manifest.vars.NEXT_PUBLIC_OLD = { inBrowser: true, default: { value: "old" } };
    const cwd = project(t, {
      "old/.unbake/manifest.json": JSON.stringify(manifest),
      "old/static/chunks/old.js": "an old chunk",
    });
    await image(cwd, ["--tag=base", "--out=base.tar", ...AMD64]);
    const flags = ["--tag=web", "--out=web.tar", "--base=base.tar", "--previous=old"];
    await image(cwd, [dir, ...flags, ...AMD64]);
    const { root, config } = await unpacked(t, `oci-archive:${cwd}/web.tar`);
    const options = { cwd: path.join(root, config.WorkingDir), env };
    const { url } = await startServer(t, underRun(["node", "server.js"]), options);
    await isRebuilt(t, url);
    const text = async (name) => (await fetch(`${url}/_next/${name}`)).text();
    assert.equal(await text("static/chunks/old.js"), "an old chunk");
    assert.match(await text("unbake-env.js"), /"NEXT_PUBLIC_OLD":"old"/);
  });

  await t.test("what needs a secret gets it live, or the start says which", async (t) => {
    const stops = async (env) => {
      const { output } = await unbake(["check"], { cwd: root, env, status: 1 });
      assert.deepEqual(secretsIn(output), []);
      return output;
    };
    const values = { API_URL: "http://qa.test/", NEXT_PUBLIC_PLAN: "QA" };
    // Next.js may have traced these into its output.
    for (const name of ["routes.token", "data"]) {
      fs.rmSync(path.join(app, name), { force: true, recursive: true });
    }
    assert.match(await stops(values), /next\.config .* it needs routes\.token/);
    write(app, { "routes.token": "live" });
    assert.match(await stops(values), /\/account again .* it needs CMS(_TOKEN)?\b/);
    assert.match(await stops({ ...values, ...live }), /\/account again .* data\/account\.json/);
    write(app, { "data/account.json": '{ "plan": "live" }' });
    const wrong = await stops({ ...values, ...live, NEXT_PUBLIC_PLAN: "wrong" });
    assert.match(wrong, /refused <CMS_TOKEN>.*hint: .*correct them/s);

    const options = { cwd: root, env: { ...values, ...live } };
    const { url } = await startServer(t, underRun(command), options);
    assert.equal(mainOf(await (await fetch(`${url}/account`)).text()), "QA live 22 editor");
    const redirect = await fetch(`${url}/api`, { redirect: "manual" });
    assert.equal(redirect.headers.get("location"), "http://qa.test/4");
  });

  await t.test("a file that was left behind is not blamed on the values", async (t) => {
    const { root, app } = deploy(t, dir);
    fs.rmSync(path.join(app, ".next/server/app/[slug]/page.js"));
    const { stderr } = await unbake(["check"], { cwd: root, env, status: 1 });
    assert.match(stderr, /cannot render \/\[slug\] again.*hint: deploy/s);
    assert.doesNotMatch(stderr, /correct them/);
  });

  await t.test("the build's trial of the server notices a Next.js that has changed", async (t) => {
    const { root, app } = deploy(t, dir);
    const { routes } = readJson(path.join(app, ".next/.unbake/next/record.json")).pages;
    const script = path.join(repository, "npm/src/frameworks/next/build/try-server.cjs");
    const files = filesIn(root, /\.js$/).filter((it) => /\/next\/dist\/.*server\//.test(it));
    for (const [word, other, fault] of [
      ["renderToResponseWithComponents(", "renderWith(", /sends pages in another way/],
      ["@next/cache-handlers", "@next/handlers", /reads pages in another way/],
      ["routesManifest.headers", "[]", /reads its routes in another way/],
    ]) {
      const edited = files.map((it) => [it, readText(it)]).filter(([, it]) => it.includes(word));
      for (const [file, text] of edited) fs.writeFileSync(file, text.replaceAll(word, other));
      const task = { dir: path.join(app, ".next"), routes };
      assert.match(runChild(script, { NEXT_TELEMETRY_DISABLED: "1" }, task).fault, fault);
      for (const [file, text] of edited) fs.writeFileSync(file, text);
      fs.rmSync(path.join(app, ".next/cache"), { recursive: true });
    }
  });

  await t.test("behind Express with compression, OpenTelemetry and Sentry", async (t) => {
    const traced = underRun(["node", "--require", "./tracing.cjs", "express.cjs"]);
    const { url } = await startServer(t, traced, { cwd: dir, env });
    await isRebuilt(t, url);
    assert.equal(await (await fetch(`${url}/own`)).text(), OWN_HTML);
    const { headers } = await fetch(`${url}/one`, { headers: { "Accept-Encoding": "br" } });
    assert.equal(headers.get("content-encoding"), "br");
  });

  await t.test("under pm2 in cluster mode, whose workers share one cache", async (t) => {
    const { root, app } = deploy(t, dir);
    const PORT = await freePort();
    const pm2 = path.join(layers, "node_modules/pm2/bin/pm2-runtime");
    const cluster = [
      binary,
      "run",
      "--",
      "node",
      pm2,
      "--no-autorestart",
      "-i",
      "2",
      path.join(app, "server.js"),
    ];
    const more = { PORT, HOSTNAME: "127.0.0.1", PM2_HOME: folder(t, { touch: "" }) };
    await start(t, cluster, /Ready in[^]*Ready in|exited/, {
      cwd: root,
      env: { ...env, ...more, PM2_DISCRETE_MODE: "true", PM2_DISABLE_VERSION_CHECK: "true" },
    });
    await isRebuilt(t, `http://127.0.0.1:${PORT}`);
    assert.equal(fs.readdirSync(path.join(app, ".next/cache/unbake")).length, 1);
  });

  await t.test("on Bun", async (t) => {
    const [bun] = fs.readdirSync(path.join(layers, "node_modules/@oven"));
    const program = path.join(layers, "node_modules/@oven", bun, "bin/bun");
    const { root, app, command } = deploy(t, dir);
    write(app, { "routes.token": "live" });
    const values = { ...env, API_URL: "http://qa.test/", DO_NOT_TRACK: "1" };
    const server = await startServer(t, underRun([program, command[1]]), {
      cwd: root,
      env: values,
    });
    await isRebuilt(t, server.url);
    const redirect = await fetch(`${server.url}/api`, { redirect: "manual" });
    assert.deepEqual(
      [redirect.headers.get("location"), server.heard.stderr],
      ["http://qa.test/4", ""],
    );
  });
});
