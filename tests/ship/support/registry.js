// Debian's docker-registry on loopback, and a server in front of it that tests control.

import { once } from "node:events";
import http from "node:http";
import path from "node:path";
import { freePort, run, start } from "../../support/commands.js";
import { folder, write } from "../../support/folders.js";

export const USER = "ci";
export const PASSWORD = "open:sesame-4711";
export const PAIR = btoa(`${USER}:${PASSWORD}`);

/**
 * Starts a registry, and returns its host. `tls` has the paths `certificate` and `key`. `inside` is
 * a command to run it under.
 */
export async function registry(t, { isOpen = false, tls, inside = [] } = {}) {
  const host = `127.0.0.1:${await freePort()}`;
  const { stdout: users } = await run(["htpasswd", "-nbB", "-C", "4", USER, PASSWORD]);
  const dir = folder(t, { users });
  const config = {
    version: 0.1,
    storage: { filesystem: { rootdirectory: path.join(dir, "data") } },
    http: { addr: host, secret: "test", relativeurls: true, tls },
    auth: isOpen ? undefined : { htpasswd: { realm: "test", path: path.join(dir, "users") } },
  };
  write(dir, { "config.yml": JSON.stringify(config) });
  await start(
    t,
    [...inside, "docker-registry", "serve", path.join(dir, "config.yml")],
    /listening on/,
  );
  return host;
}

/** What `docker login` leaves in a home folder. */
export const login = (host, entry = { auth: PAIR }) => ({
  ".docker/config.json": JSON.stringify({ auths: { [host]: entry } }),
});

/** Passes requests on to `host`, unless `answer` returns true. `seen` lists them. */
export async function front(t, host, answer = () => false) {
  const seen = [];
  const server = http.createServer(async (request, response) => {
    const { method, url, headers } = request;
    seen.push({ method, url, authorization: headers.authorization });
    if (await answer(request, response)) return;
    const onward = http.request(`http://${host}${url}`, { method, headers }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
    );
    request.pipe(onward.on("error", () => response.destroy()));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return { host: `127.0.0.1:${server.address().port}`, seen };
}
