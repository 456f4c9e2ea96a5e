// Deploys, starts and observes the apps of frameworks that render on a server or at build time.

import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import path from "node:path";
import { newPage } from "../support/chromium.js";
import { binary, freePort, run, start } from "../support/commands.js";
import { folder, node24 } from "../support/folders.js";
import { readPage, recordBodies, steadyHeaders } from "../support/observing.js";
import { defer } from "../support/scope.js";

export const TOKEN = "canary-token-4f2a";
/** A whole page that an endpoint sends, and that the framework has not rendered. */
export const RAW = "<!doctype html><html><head><script>1</script></head><body>raw</body></html>";
/** Code for that endpoint's answer. */
export const RAW_RESPONSE = `new Response("${RAW}", { headers: { "content-type": "text/html" } })`;

/** A backend that wants `TOKEN`, and answers with `text`. `heard` has the paths that it was asked. */
export async function cms(t, text) {
  const heard = [];
  const server = http.createServer((request, response) => {
    heard.push(request.url);
    response.statusCode = request.headers.authorization === `Bearer ${TOKEN}` ? 200 : 401;
    response.end(response.statusCode === 200 ? text : "who are you?");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  defer(t, () => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, heard };
}

/** The environment in which a toolchain's programs run. */
export async function toolEnv(tools) {
  const { PATH } = await node24();
  return { PATH: path.join(tools, "node_modules/.bin") + path.delimiter + PATH, DO_NOT_TRACK: "1" };
}

/**
 * A new folder with only `output` of `project`, and a site's renderer if that lies beside it. Packages
 * are found there only if `tools` is given.
 */
export function deploy(t, project, output, tools) {
  const root = folder(t, { "package.json": '{ "type": "module" }' });
  const options = { recursive: true, verbatimSymlinks: true };
  for (const name of [output, `${output}.unbake`].filter((it) =>
    fs.existsSync(path.join(project, it)),
  )) {
    fs.cpSync(path.join(project, name), path.join(root, name), options);
  }
  if (tools) fs.symlinkSync(path.join(tools, "node_modules"), path.join(root, "node_modules"));
  return root;
}

/** Starts a Node server, which must print its port once it listens. */
export async function startNode(t, command, { env, port, ...options }) {
  port ??= await freePort();
  const address = { PORT: port, HOST: "127.0.0.1", NODE_ENV: "production" };
  const server = await start(t, command, new RegExp(`:${port}\\b`), {
    env: { ...address, ...(await node24()), ...env },
    ...options,
  });
  return { ...server, url: `http://127.0.0.1:${port}` };
}

/** Starts `command` under `unbake run`, as a user who can write nowhere. */
export async function startReadOnly(t, root, command, env) {
  fs.copyFileSync(binary, path.join(root, "unbake"));
  // Permissions do not bind root, and the owner must be able to clean up.
  const isRoot = process.getuid() === 0;
  await run(["chmod", "-R", isRoot ? "a+rX" : "a-w", root]);
  if (!isRoot) defer(t, () => run(["chmod", "-R", "u+w", root]));
  const [nodeBin] = (await node24()).PATH.split(path.delimiter);
  for (const inner of [nodeBin, path.join(root, "node_modules")].filter(fs.existsSync)) {
    fs.chmodSync(fs.realpathSync(inner).replace(/\/node_modules.*/, ""), 0o755);
  }
  return startNode(t, ["./unbake", "run", "--", ...command], {
    cwd: root,
    env: { ...env, HOME: "/nowhere", TMPDIR: "/nowhere" },
    ...(isRoot && { uid: 54321, gid: 54321 }),
  });
}

/** The parts of `html`, or of the live page, in which these apps show their values. */
async function seen(page, html) {
  const { title, content, description } = await readPage(page, html);
  return { title, content, description };
}

/**
 * Loads each of `visits`, follows its link if it has one, and fetches each of `fetches`. Two equal
 * apps give equal `results`. `bodies` is all that the browser got, and `asked` each path it asked for.
 */
export async function observe(t, url, visits, fetches = []) {
  const [results, bodies, asked] = [{}, [], []];
  const page = await newPage(t);
  page.on("request", (request) => asked.push(new URL(request.url()).pathname));
  const browsersBodies = recordBodies(page, new URL(url).origin);
  page.on("console", (it) => /hydrat/i.test(it.text()) && page.errors.push(it.text()));
  for (const [route, link] of visits) {
    const response = await page.goto(url + route);
    const sent = await seen(page, await response.text());
    await page.waitForSelector("[data-ready]", { state: "attached" }).catch((cause) => {
      throw new Error(`${route} never hydrated: ${page.errors.join("\n")}`, { cause });
    });
    const headers = steadyHeaders(response.headers());
    // It holds a nonce, or the hashes of scripts.
    delete headers["content-security-policy"];
    const result = (results[[route, link].join(" ")] = {
      status: response.status(),
      headers,
      sent,
      hydrated: await seen(page),
    });
    if (link) {
      const before = await page.evaluate(
        () => (window.before = document.querySelector("main").textContent),
      );
      await page.click(`a[href$="${link}"]`);
      const hasChanged = (text) => (document.querySelector("main")?.textContent ?? text) !== text;
      await page.waitForFunction(hasChanged, before);
      await page.waitForSelector("[data-ready]", { state: "attached" });
      result.followed = (await seen(page)).content;
      result.wasClientSide = await page.evaluate(() => "before" in window);
    }
    result.errors = page.errors.splice(0);
  }
  for (const route of fetches) {
    const response = await fetch(url + route, { redirect: "manual" });
    results[route] = { status: response.status, body: await response.text() };
    bodies.push(results[route].body);
  }
  const all = [...bodies, ...(await browsersBodies()).map(([, text]) => text)].join("\n");
  await page.context().close();
  return { results, bodies: all, asked };
}
