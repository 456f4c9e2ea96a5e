// What production puts around a framework's server: other servers and their middleware, process
// managers, tracers and another runtime. Behind each, a captured build must equal its rebuild.

import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import path from "node:path";
import { brotliDecompressSync, gunzipSync } from "node:zlib";
import { binary, run } from "../support/commands.js";
import { app, folder, node24, toolchain, write } from "../support/folders.js";
import { observe, startNode } from "./support.js";

/** Its answers are the app's own, and no business of unbake's. */
const OWN_ROUTES = `import http from "node:http";
  const page = "<!doctype html><html><head><script>1</script></head><body>é";
  const second = http.createServer((_, response) => response.setHeader("content-type", "text/html").end(page));
  await new Promise((resolve) => second.listen(0, "127.0.0.1", resolve).unref());
  export function ownRoutes(request, response, next) {
    const html = (headers) => response.writeHead(200, { "content-type": "text/html", ...headers });
    if (request.url === "/own/fragment") return html().end("<!--[--><!--]-->".repeat(60) + "<li>a row</li>");
    if (request.url === "/own/download") return html({ "content-disposition": "attachment" }).end(page);
    if (request.url === "/own/proxied") {
      return http.get({ host: "127.0.0.1", port: second.address().port }, (it) => it.pipe(html()));
    }
    if (request.url === "/own/late") {
      html().write(page.slice(0, 27));
      return response.end(response.headersSent ? "sorry" : "the head was held back");
    }
    return request.url.startsWith("/own/") ? response.writeHead(401).end("log in") : next();
  }`;
const OWN_PATHS = ["fragment", "download", "proxied", "late", "unbake-env.js"];

/** Each server sends the files itself, and loads the framework only for the first page that it renders. */
const COMMON = `import { statSync } from "node:fs";
  import path from "node:path";
  import { ownRoutes } from "./own-routes.mjs";
  const [port, files] = [Number(process.env.PORT), path.resolve(process.env.FILES)];
  const isFile = (name) => statSync(path.join(files, name), { throwIfNoEntry: false })?.isFile();
  const framework = () => import(path.resolve("handler.mjs"));
  const scriptSrc = ["'self'", "'unsafe-inline'"];
  const policy = { contentSecurityPolicy: { directives: { scriptSrc, upgradeInsecureRequests: null } } };`;

const FILES = {
  "own-routes.mjs": OWN_ROUTES,
  "express.mjs": `${COMMON}
    import { getRequestListener } from "@hono/node-server";
    import compression from "compression";
    import express from "express";
    import helmet from "helmet";
    express()
      .use(helmet(policy), compression({ threshold: 0 }), ownRoutes, express.static(files))
      .use(async (request, response, next) => {
        const { node, fetch } = await framework();
        (node ?? getRequestListener(fetch, { overrideGlobalObjects: false }))(request, response, next);
      })
      .listen(port, "127.0.0.1", () => console.log("listens on :" + port));`,
  "fastify.mjs": `${COMMON}
    import compress from "@fastify/compress";
    import helmet from "@fastify/helmet";
    import middie from "@fastify/middie";
    import statics from "@fastify/static";
    import { Readable } from "node:stream";
    import Fastify from "fastify";
    const server = Fastify();
    await server.register(middie).register(helmet, policy).register(compress, { threshold: 0 });
    await server.use(ownRoutes).register(statics, { root: files, serve: false });
    server.get("/*", async (request, reply) => {
      const file = [request.url, path.join(request.url, "index.html")].find(isFile);
      if (file) return reply.sendFile(file);
      const { node, fetch } = await framework();
      if (node) return void node(request.raw, reply.hijack().raw, () => reply.raw.writeHead(404).end());
      const answer = await fetch(new Request("http://" + request.host + request.url, { headers: request.headers }));
      return reply.code(answer.status).headers(Object.fromEntries(answer.headers)).send(answer.body && Readable.fromWeb(answer.body));
    });
    console.log(await server.listen({ port, host: "127.0.0.1" }));`,
  "hono.mjs": `${COMMON}
    import { serve } from "@hono/node-server";
    import { serveStatic } from "@hono/node-server/serve-static";
    import { RESPONSE_ALREADY_SENT } from "@hono/node-server/utils/response";
    import { Hono } from "hono";
    import { compress } from "hono/compress";
    import { secureHeaders } from "hono/secure-headers";
    const headers = secureHeaders({ contentSecurityPolicy: { scriptSrc }, permissionsPolicy: { syncXhr: [] } });
    const server = new Hono().use(headers, compress({ threshold: 0 }), serveStatic({ root: files }));
    server.all("*", async (context) => (await framework()).fetch(context.req.raw));
    async function fetch(request, { incoming, outgoing }) {
      const { node } = await framework();
      if (ownRoutes(incoming, outgoing, () => "next") !== "next") return RESPONSE_ALREADY_SENT;
      if (!node || isFile(incoming.url)) return server.fetch(request);
      node(incoming, outgoing, () => outgoing.writeHead(404).end());
      return RESPONSE_ALREADY_SENT;
    }
    serve({ fetch, port, hostname: "127.0.0.1" }, () => console.log("listens on :" + port));`,
  // In cluster mode, pm2 gives a script its own arguments before those of the script.
  "with-arguments.mjs": `import path from "node:path";
    process.argv = JSON.parse(process.env.COMMAND);
    await import(path.resolve(process.argv[1]));`,
  "opentelemetry.cjs": `const { registerInstrumentations } = require("@opentelemetry/instrumentation");
    const { HttpInstrumentation } = require("@opentelemetry/instrumentation-http");
    registerInstrumentations({ instrumentations: [new HttpInstrumentation()] });`,
  "sentry.mjs": `import * as Sentry from "@sentry/node";
    const transport = () => ({ send: async () => ({}), flush: async () => true });
    Sentry.init({ dsn: "http://key@127.0.0.1/1", transport });`,
};

/**
 * The commands, and whether each starts a server from above, which has the routes of its own.
 * @param {string} home Has `FILES`.
 * @param {string[]} own The command of the framework's own server.
 */
async function layersFor(home, [, script, ...flags]) {
  const modules = path.join(await toolchain("layers"), "node_modules");
  const bun = `@oven/bun-linux-${process.arch === "x64" ? "x64-baseline" : "aarch64"}/bin/bun`;
  const pm2 = ["node", path.join(modules, "pm2/bin/pm2-runtime"), "start"];
  const entry =
    flags.length > 0
      ? path.join(home, "with-arguments.mjs")
      : script.replace(/^build$/, "$&/index.js");
  const [express, fastify, hono, tracer, sentry] = ["express.mjs", "fastify.mjs", "hono.mjs"]
    .concat("opentelemetry.cjs", "sentry.mjs")
    .map((name) => path.join(home, name));
  return {
    "Express and OpenTelemetry": [["node", "--require", tracer, express], true],
    "Fastify and Sentry": [["node", "--import", sentry, fastify], true],
    Hono: [["node", hono], true],
    "Express on Bun": [[path.join(modules, bun), express], true],
    pm2: [[...pm2, entry], false],
    "pm2 in cluster mode": [[...pm2, entry, "--instances", "2"], false],
  };
}

/** The answer as it is on the wire, less its date. */
async function raw(url, headers = {}) {
  const [response] = await once(http.get(url, { agent: false, headers }), "response");
  const body = Buffer.concat(await response.toArray());
  return { status: response.statusCode, headers: { ...response.headers, date: "" }, body };
}

const DECODERS = { identity: (it) => it, gzip: gunzipSync, br: brotliDecompressSync };

/** Each way in which a cache or a browser may ask for a prerendered page gives the new one. */
async function checkFile(url, builtHeaders) {
  const page = (await raw(url)).body;
  assert.doesNotMatch(String(page), /built name/);
  assert.match(String(page), /three posts.*<\/html>/s);
  for (const encoding of Object.keys(DECODERS)) {
    const asked = { "accept-encoding": encoding };
    const { headers, body } = await raw(url, asked);
    assert.ok(DECODERS[headers["content-encoding"] ?? "identity"](body).equals(page), encoding);
  }
  const { etag = "none", "last-modified": modified } = builtHeaders;
  const stale = { "if-none-match": etag, ...(modified && { "if-modified-since": modified }) };
  assert.equal((await raw(url, stale)).status, 200);
  const part = await raw(url, { range: "bytes=-900" });
  assert.ok(part.body.equals(part.status === 206 ? page.subarray(-900) : page));
}

/**
 * @param {object} t
 * @param {object} app
 * @param {{ command: string[], files: string, handler: string }} app.server `handler` is a module that
 *   exports the framework's handler, as `node` or as `fetch`. `files` is its folder for browsers.
 * @param {{ root: string, env: object }} app.captured
 * @param {{ root: string, env: object }} app.rebuilt
 * @param {object} app.built The values of the captured build.
 */
export async function behindEachLayer(t, { server, captured, rebuilt, built }) {
  const home = await app(t, "layers", FILES);
  for (const { root } of [captured, rebuilt]) write(root, { "handler.mjs": server.handler });
  const start = (t, prefix, { root, env }, command) => {
    // With that file, pm2 does not look for a newer version of itself.
    const pm2 = { PM2_HOME: folder(t, { touch: "" }), PM2_DISABLE_VERSION_CHECK: "1" };
    const all = {
      ...env,
      ...pm2,
      FILES: server.files,
      COMMAND: JSON.stringify(server.command),
      DO_NOT_TRACK: "1",
    };
    return startNode(t, [...prefix, ...command], { cwd: root, env: all });
  };
  const underRun = [binary, "run", "--"];
  const visits = [["/", "live"], ["/posts"], ["/live"]];
  const ownAnswers = (url) => Promise.all(OWN_PATHS.map((name) => raw(`${url}/own/${name}`)));

  const layers = await layersFor(home, server.command);
  for (const [name, [command, hasOwnRoutes]] of Object.entries(layers)) {
    await t.test(`behind ${name}, it equals a rebuild`, async (t) => {
      const sides = [];
      for (const [prefix, side] of [
        [[], rebuilt],
        [underRun, captured],
      ]) {
        const running = await start(t, prefix, side, command);
        const seen = await observe(t, running.url, visits);
        const own = hasOwnRoutes ? await ownAnswers(running.url) : [];
        sides.push({ ...running, ...seen, own });
      }
      const [expected, found] = sides;
      assert.deepEqual(
        Object.values(expected.results).flatMap((it) => it.errors),
        [],
      );
      assert.deepEqual(found.results, expected.results);
      assert.deepEqual(found.own, expected.own);
      assert.ok(!found.asked.some((it) => it.includes("unbake-env")));
      assert.equal(/.{0,40}(canary|built name).{0,40}/.exec(found.bodies)?.[0], undefined);
      assert.doesNotMatch(found.heard.output, /unbake: (?!rendered)/);
    });
  }

  for (const [name, command] of [
    ["its own server", server.command],
    ["Express", ["node", path.join(home, "express.mjs")]],
  ]) {
    await t.test(
      `from ${name}, no cache, range or compressed copy keeps an old page`,
      async (t) => {
        const before = await start(t, underRun, { ...captured, env: built }, command);
        const { url: address } = await fetch(`${before.url}/posts`);
        const { headers } = await raw(address);
        const after = await start(t, underRun, captured, command);
        await checkFile(after.url + new URL(address).pathname, headers);
      },
    );
  }

  await t.test("Bun stops where it would send the build's files", async () => {
    const [[bun]] = layers["Express on Bun"];
    fs.writeFileSync(
      path.join(captured.root, "early.mjs"),
      'import "node:fs"; await import("./handler.mjs");',
    );
    const env = { ...(await node24()), ...captured.env, DO_NOT_TRACK: "1" };
    const { stderr } = await run([bun, "early.mjs"], { cwd: captured.root, env, status: 1 });
    assert.match(
      stderr,
      /error: on bun .* with the build's values[^]*hint: start it with `unbake run/,
    );
  });
}
