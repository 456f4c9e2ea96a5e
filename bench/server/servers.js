// The command and the configuration of each server.

import fs from "node:fs";
import path from "node:path";
import { BUNDLE, NONCE, PLACEHOLDER, STYLES, VALUE } from "./sites.js";

/** @import { Bench } from "../server.js" */

/**
 * @param {Bench} bench
 * @param {string} name
 * @param {string} text
 */
function saved({ sites }, name, text) {
  fs.writeFileSync(path.join(sites.root, name), text);
  return path.join(sites.root, name);
}

/**
 * @param {Bench} bench
 * @param {number} port
 * @param {string} http The content of the `http` block.
 */
export function nginxWith(bench, port, http) {
  const own = path.join(bench.sites.root, `nginx-${port}`);
  const kinds = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
  const config = `daemon off; worker_processes 1; pid ${own}.pid; error_log stderr;
    events { worker_connections 1024; }
    http {
      ${kinds.map((kind) => `${kind}_temp_path ${own};`).join(" ")}
      types { text/html html; text/css css; text/javascript js; }
      access_log off;
      ${http}
    }`;
  return ["nginx", "-c", saved(bench, `nginx-${port}.conf`, config)];
}

/**
 * @param {Bench} bench
 * @param {number} port
 * @param {string} dir
 * @param {string[]} args
 */
export function unbakeWith({ binary }, port, dir, ...args) {
  return [binary, "serve", dir, "--port", `${port}`, ...args];
}

const TUNED = `sendfile on; tcp_nopush on; keepalive_requests 100000000;
  open_file_cache max=1000 inactive=1h; open_file_cache_valid 1h; open_file_cache_errors on;`;

/** @typedef {Record<string, (bench: Bench, port: number, upstream: number) => string[]>} Servers */

/**
 * Files, a fallback page and `/api`. nginx and lighttpd have no brotli module in Debian's base
 * packages, so they send the `.br` files without negotiating, which is the least work.
 * @type {Servers}
 */
export const GENERAL = {
  unbake: (bench, port, upstream) =>
    unbakeWith(bench, port, bench.sites.captured, "--proxy", `/api=http://127.0.0.1:${upstream}`),

  nginx(bench, port, upstream) {
    const copies = [STYLES, BUNDLE].map(
      (name) => `location = /${name} {
        alias ${bench.sites.plain}/${name}.br;
        add_header Content-Encoding br; add_header Vary Accept-Encoding;
      }`,
    );
    const http = `${TUNED}
      upstream api { server 127.0.0.1:${upstream}; keepalive 128; keepalive_requests 100000000; }
      server {
        listen 127.0.0.1:${port}; root ${bench.sites.plain};
        location / { try_files $uri /index.html; add_header Cache-Control no-cache; }
        location /api/ {
          proxy_pass http://api; proxy_http_version 1.1; proxy_set_header Connection "";
          proxy_set_header X-Forwarded-For $remote_addr; proxy_set_header X-Real-IP $remote_addr;
          proxy_set_header X-Forwarded-Proto $scheme; proxy_set_header X-Forwarded-Host $http_host;
        }
        ${copies.join("\n")}
      }`;
    return nginxWith(bench, port, http);
  },

  lighttpd(bench, port, upstream) {
    const config = `server.bind = "127.0.0.1"
      server.port = ${port}
      server.document-root = "${bench.sites.plain}"
      server.modules = ("mod_rewrite", "mod_setenv", "mod_proxy")
      server.max-keep-alive-requests = 65535
      server.stat-cache-engine = "inotify"
      mimetype.assign = (".html" => "text/html", ".css.br" => "text/css", ".js.br" => "text/javascript")
      url.rewrite-once = ("^/(${STYLES}|${BUNDLE})$" => "/$1.br")
      url.rewrite-if-not-file = ("^/api/" => "", "" => "/index.html")
      setenv.set-response-header = ("Cache-Control" => "no-cache")
      $HTTP["url"] =$ ".br" {
        setenv.set-response-header = ("Content-Encoding" => "br", "Vary" => "Accept-Encoding")
      }
      proxy.server = ("/api/" => (("host" => "127.0.0.1", "port" => ${upstream})))\n`;
    return ["lighttpd", "-D", "-f", saved(bench, "lighttpd.conf", config)];
  },

  Caddy(bench, port, upstream) {
    const config = `{
        admin off
        auto_https off
      }
      http://:${port} {
        bind 127.0.0.1
        handle /api/* {
          reverse_proxy 127.0.0.1:${upstream} {
            transport http {
              keepalive_idle_conns_per_host 128
            }
          }
        }
        handle {
          root * ${bench.sites.plain}
          try_files {path} /index.html
          file_server {
            precompressed br
          }
        }
      }\n`;
    const home = ["XDG_CONFIG_HOME", "XDG_DATA_HOME"].map((name) => `${name}=${bench.sites.root}`);
    return ["env", ...home, "caddy", "run", "--config", saved(bench, "Caddyfile", config)];
  },
};

/**
 * Those that can fill a placeholder in a bundle.
 * @type {Servers}
 */
export const FILLING = {
  unbake: (bench, port) =>
    unbakeWith(bench, port, bench.sites.adopted, "--placeholder", "BAKED_{name}"),

  nginx(bench, port) {
    const http = `${TUNED}
      server {
        listen 127.0.0.1:${port}; root ${bench.sites.adopted};
        gzip on; gzip_types text/javascript;
        sub_filter_types text/javascript; sub_filter_once off; sub_filter ${PLACEHOLDER} ${VALUE};
      }`;
    return nginxWith(bench, port, http);
  },
};

/**
 * nginx with a page that is ready: it has no work for a nonce or a prefix.
 * @type {(dir: "nonced" | "prefixed") => Servers[string]}
 */
const readyPage = (dir) => (bench, port) => {
  const http = `${TUNED}
    server {
      listen 127.0.0.1:${port}; root ${bench.sites[dir]};
      location / { try_files $uri /index.html; add_header Cache-Control no-cache; }
    }`;
  return nginxWith(bench, port, http);
};

/** @type {Servers} */
export const WITH_NONCE = {
  unbake: (bench, port) => unbakeWith(bench, port, bench.sites.nonced, "--csp-nonce", NONCE),
  nginx: readyPage("nonced"),
};

/** @type {Servers} */
export const WITH_PREFIX = {
  unbake(bench, port) {
    const flags = ["--base-path-header", "X-Forwarded-Prefix", "--trusted-proxy", "127.0.0.1"];
    return unbakeWith(bench, port, bench.sites.captured, ...flags);
  },
  nginx: readyPage("prefixed"),
};
