// The two ways to run a site, and a front proxy before them.

import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import { binary, freePort, serve, start } from "../support/commands.js";
import { folder } from "../support/folders.js";
import { until } from "../support/waiting.js";

/** The server block of docs/apply.md. */
const nginxConfig = (root, port, mount) => `
  daemon off; master_process off; pid nginx.pid; error_log stderr notice; events {}
  http {
    access_log off;
    ${["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((it) => `${it}_temp_path .;`).join(" ")}
    types {
      text/html html; text/javascript js; text/css css; image/svg+xml svg;
      application/json json webmanifest;
    }
    server {
      listen 127.0.0.1:${port};
      root ${root};
      ${mount && `rewrite ^${mount}(/.*)$ $1;`}
      add_header Cache-Control no-cache;
      location ~ /\\.unbake { return 404; }
      location ~ \\.\\w+$ { try_files $uri =404; }
      location / { try_files $uri /index.html; }
    }
  }`;

/** Each starts the build in `dir`, and gives `{ url, heard, stop }`. */
export const hosts = {
  serve: (t, dir, { args = [], env }) => serve(t, [dir, ...args], { cwd: folder(t), env }),

  async apply(t, dir, { args = [], env }) {
    const port = await freePort();
    const cwd = folder(t, { "nginx.conf": nginxConfig(dir, port, env?.PUBLIC_URL ?? "") });
    const nginx = ["nginx", "-p", cwd, "-e", "stderr", "-c", "nginx.conf"];
    const command = [binary, "apply", dir, "--in-place", ...args, "--", ...nginx];
    // nginx prints its limits once it listens.
    const server = await start(t, command, /getrlimit/, { cwd, env });
    return { ...server, url: `http://127.0.0.1:${port}` };
  },
};

/** Runs `body` as a subtest for each host, with a `launch(options)` on its own copy of `built`. */
export async function underEachHost(t, built, body) {
  for (const [name, host] of Object.entries(hosts)) {
    await t.test(name, (t) => {
      const dir = path.join(folder(t), "site");
      fs.cpSync(built, dir, { recursive: true });
      return body(t, (options = {}) => host(t, dir, options));
    });
  }
}

/** The flags for a config file that holds `text`. */
export const config = (t, text) => [
  "--config",
  path.join(folder(t, { "unbake.toml": text }), "unbake.toml"),
];

/**
 * An ingress that passes only `prefix` on to its `target`, which may change while it runs.
 * `served` lists the paths that it has answered with a file.
 */
export async function front(t, { prefix = "", strips = false, target } = {}) {
  const ingress = { target, served: [] };
  const server = http.createServer((request, response) => {
    if (!request.url.startsWith(`${prefix}/`)) return response.writeHead(404).end();
    const url = ingress.target + request.url.slice(strips ? prefix.length : 0);
    const onward = http.get(url, { headers: request.headers, agent: false }, (answer) => {
      if (answer.statusCode === 200) ingress.served.push(request.url);
      answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    });
    onward.on("error", () => response.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return Object.assign(ingress, { url: `http://127.0.0.1:${server.address().port}` });
}

/** What the app at `url` leaves in `window.results`. */
export async function results(page, url) {
  await page.goto(url);
  await page.waitForFunction(() => window.results !== undefined);
  return page.evaluate(() => window.results);
}

const updateWorker = async () => void (await navigator.serviceWorker.ready).update();

/**
 * Visits `url` until the app gives `expected`, as someone does whose service worker updates. Each
 * visit before that must give `old`, which is undefined for a new visitor.
 */
export async function revisit(page, url, { old, expected, update = updateWorker }) {
  await until("the service worker has the new values", async () => {
    if (old) await page.evaluate(update);
    const seen = await results(page, url);
    if (old && isDeepStrictEqual(seen, old)) return false;
    assert.deepEqual(seen, expected);
    return true;
  });
}

/** Breaks a shell's, sed's, JSON's, HTML's and JavaScript's quoting. */
export const AWKWARD = `https://h.test/?a=1&b=2|#\\1 "'\`\${x}</script><!--\u2028é😀`;
