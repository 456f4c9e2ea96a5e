// Reaching a registry as Docker and podman do: logins, tokens, certificates and proxies.
// Every server here is on loopback.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import net from "node:net";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { binary, run } from "../support/commands.js";
import { folder, write } from "../support/folders.js";
import { AMD64, image, project, skopeo, unpacked } from "./support/images.js";
import { PAIR, PASSWORD, USER, front, login, registry } from "./support/registry.js";

const [GOOD, STALE] = [{ auth: PAIR }, { auth: btoa("ci:stale") }];

async function push(dir, host, options) {
  const { output } = await image(dir, ["--push", `--tag=${host}/shop`, ...AMD64], options);
  for (const secret of [PASSWORD, PAIR, "t0ken"]) assert.ok(!output.includes(secret), secret);
  return output;
}

/** Pushes after the shell has run `mounts`, which only that push sees. */
function pushWithMounts(dir, host, mounts, { env, status } = {}) {
  const shell = ["unshare", "--map-root-user", "--mount", "sh", "-ec", `${mounts}; exec "$@"`, "-"];
  const command = [...shell, binary, "image", "--push", `--tag=${host}/shop`, ...AMD64];
  return run(command, { cwd: dir, env: { HOME: dir, ...env }, status });
}

/** What `openssl req -x509` makes by default, which is marked as an authority. */
async function selfSigned(t, name, days = 1) {
  const cwd = folder(t);
  const script = `
    openssl req -x509 -nodes -newkey rsa:2048 -subj /CN=registry -addext subjectAltName=${name} -keyout key -out made
    openssl x509 -in made -key key -days ${days} -out certificate`;
  await run(["sh", "-ec", script], { cwd });
  return { certificate: `${cwd}/certificate`, key: `${cwd}/key` };
}

test("logins", async (t) => {
  const host = await registry(t);

  await t.test("of several entries, Docker's own counts, and `null` is no error", async (t) => {
    const url = `https://${host}/v1/`;
    for (const config of [
      { auths: { [url]: GOOD, [`${url}access-token`]: STALE, [`${url}refresh-token`]: STALE } },
      { auths: { [host]: GOOD, [`https://${host}`]: STALE } },
      { auths: { [`${host}/v1/`]: GOOD } },
      { auths: { [host]: { ...GOOD, identitytoken: null }, other: null }, credsStore: null },
      { auths: { [host]: GOOD }, credHelpers: null },
      { auths: { [host]: GOOD }, credHelpers: { [host]: null }, credsStore: "gone" },
    ]) {
      await push(project(t, { ".docker/config.json": JSON.stringify(config) }), host);
    }
    for (const config of ["null", '{"auths":null}', `{"auths":{"${host}":null}}`]) {
      const dir = project(t, { ".docker/config.json": config });
      assert.match(await push(dir, host, { status: 1 }), /no login for this registry/);
    }
  });

  await t.test("podman's files are found", async (t) => {
    const dir = project(t, {
      "xdg/containers/auth.json": JSON.stringify({ auths: { [host]: GOOD } }),
    });
    await push(dir, host, { env: { XDG_CONFIG_HOME: `${dir}/xdg` } });

    // Without XDG_RUNTIME_DIR, skopeo writes where podman does.
    const emptyRun = "mount -t tmpfs none /run";
    const logIn = `skopeo login --tls-verify=false -u ${USER} -p ${PASSWORD} ${host}`;
    await pushWithMounts(dir, host, emptyRun, { status: 1 });
    await pushWithMounts(dir, host, `${emptyRun}; ${logIn}; test -f /run/containers/0/auth.json`);
  });

  await t.test("a helper that fails is quoted", async (t) => {
    const dir = project(t, { ".docker/config.json": '{"credsStore":"locked"}' });
    const script = `#!/bin/sh\necho the keychain is locked; printf 'run\\033[2J unlock' >&2; exit 1`;
    fs.writeFileSync(`${dir}/docker-credential-locked`, script, { mode: 0o755 });
    const output = await push(dir, host, { env: { PATH: dir }, status: 1 });
    assert.match(output, /failed \(exit status: 1\): the keychain is locked run \[2J unlock\n/);
  });
});

test("certificates and proxies", async (t) => {
  const tls = await selfSigned(t, "IP:127.0.0.1,DNS:eu.registry.test");
  const host = await registry(t, { isOpen: true, tls });
  const trusting = ({ certificate }) => ({ SSL_CERT_FILE: certificate });

  await t.test("a self-signed certificate is trusted once it is named, as by skopeo", async (t) => {
    const dir = project(t);
    const other = await selfSigned(t, "IP:127.0.0.1");
    for (const env of [{}, trusting(other)]) {
      assert.match(await push(dir, host, { env, status: 1 }), /not trusted.*SSL_CERT_FILE/s);
    }
    await push(dir, host, { env: trusting(tls) });
    await skopeo(["inspect", `docker://${host}/shop`], { env: trusting(tls) });
    write(dir, { [`.config/containers/certs.d/${host}/ca.crt`]: fs.readFileSync(tls.certificate) });
    await push(dir, host);
  });

  await t.test("but not for another name, or after its end", async (t) => {
    const expired = await selfSigned(t, "IP:127.0.0.1", 0);
    // Dates in a certificate count whole seconds.
    await sleep(1100);
    for (const [tls, reason] of [
      [await selfSigned(t, "DNS:other.test"), /not valid for name.*subjectAltName/s],
      [expired, /expired.*renew/is],
    ]) {
      const host = await registry(t, { isOpen: true, tls });
      assert.match(await push(project(t), host, { env: trusting(tls), status: 1 }), reason);
    }
  });

  await t.test("the proxy variables are read as by Go", async (t) => {
    const port = Number(host.split(":")[1]);
    const used = new Set();
    /** A proxy that leads every tunnel to the registry, and notes its name and the login. */
    async function proxy(name) {
      const server = http.createServer().on("connect", ({ headers }, socket) => {
        used.add(name + atob(headers["proxy-authorization"]?.slice("Basic ".length) ?? ""));
        socket.write("HTTP/1.1 200 OK\r\n\r\n");
        const onward = net.connect(port, "127.0.0.1");
        for (const [from, to] of [
          [socket, onward],
          [onward, socket],
        ]) {
          from.on("error", () => to.destroy()).pipe(to);
        }
      });
      await once(server.listen(0, "127.0.0.1"), "listening");
      t.after(() => server.close());
      return `127.0.0.1:${server.address().port}`;
    }
    const [a, b] = [await proxy("a"), await proxy("b")];
    const dir = project(t, { hosts: "127.0.0.1 eu.registry.test\n", sources: "hosts: files\n" });
    const names = "mount --bind hosts /etc/hosts; mount --bind sources /etc/nsswitch.conf";
    const pushWith = (env, status) =>
      pushWithMounts(dir, `eu.registry.test:${port}`, names, {
        env: { ...trusting(tls), ...env },
        status,
      });
    for (const [env, expected] of [
      [{ HTTPS_PROXY: `http://${a}`, ALL_PROXY: `http://${b}`, https_proxy: b }, ["a"]],
      [{ HTTPS_PROXY: "", https_proxy: `http://-me:p%40ss@${b}` }, ["b-me:p@ss"]],
      [{ ALL_PROXY: `http://${a}`, HTTP_PROXY: `http://${b}` }, []],
      [{ HTTPS_PROXY: a, NO_PROXY: "other.test, eu.registry.test" }, []],
      [{ HTTPS_PROXY: a, no_proxy: "registry.test" }, []],
      [{ HTTPS_PROXY: a, NO_PROXY: "istry.test,registry.test:1" }, ["a"]],
    ]) {
      used.clear();
      await pushWith(env);
      assert.deepEqual([...used], expected, JSON.stringify(env));
    }
    used.clear();
    await push(dir, host, { env: { ...trusting(tls), HTTPS_PROXY: a } });
    assert.equal(used.size, 0, "loopback");

    const { stderr } = await pushWith({ HTTPS_PROXY: `socks5://me:hunter2@${a}` }, 1);
    assert.match(stderr, /`HTTPS_PROXY` is not the address of an HTTP proxy/);
    assert.doesNotMatch(stderr, /hunter2/);
  });
});

test("what registries ask of a client", async (t) => {
  const open = await registry(t, { isOpen: true });

  /** A registry that wants the token `t0ken`. `service` answers for the paths under /token. */
  async function withTokens(t, service, scope = () => "") {
    const { host } = await front(t, open, async (request, response) => {
      const url = new URL(request.url, `http://${request.headers.host}`);
      if (url.pathname.startsWith("/token")) return service(url, request, response);
      if (request.headers.authorization === "Bearer t0ken") return false;
      const challenge = `Bearer realm="http://${host}/token",scope="${scope(request)}"`;
      return response.writeHead(401, { "www-authenticate": challenge }).end();
    });
    return host;
  }

  await t.test(
    "a token service may redirect, and only its own host gets the password",
    async (t) => {
      let status, hostname, heard;
      const host = await withTokens(t, async (url, request, response) => {
        if (url.pathname === "/token") {
          const location = `http://${hostname}:${url.port}/token/moved${url.search}`;
          return response.writeHead(status, { location }).end();
        }
        const form = new URLSearchParams(await text(request));
        heard = [request.headers.authorization, form.get("refresh_token")];
        return response.end('{"token":"t0ken"}');
      });
      for (const [entry, redirect, expected] of [
        [GOOD, [302, "127.0.0.1"], [`Basic ${PAIR}`, null]],
        [GOOD, [307, "localhost"], [undefined, null]],
        [{ identitytoken: "t0ken-id" }, [308, "127.0.0.1"], [undefined, "t0ken-id"]],
      ]) {
        [status, hostname] = redirect;
        await push(project(t, login(host, entry)), host);
        assert.deepEqual(heard, expected);
      }
      const endless = await withTokens(t, (url, _, response) =>
        response.writeHead(302, { location: url.href }).end(),
      );
      assert.match(await push(project(t), endless, { status: 1 }), /login redirects without end/);
    },
  );

  await t.test("the challenge's own scope is asked for first", async (t) => {
    let scope, asked;
    const service = ({ searchParams }, _, response) => {
      asked = searchParams.getAll("scope");
      return response.end('{"token":"t0ken"}');
    };
    const host = await withTokens(t, service, () => scope);
    const own = "repository:shop:pull,push";
    for (const [wanted, expected] of [
      ["aws", ["aws", own]],
      ["repository:group/shop:pull a:b:c", ["repository:group/shop:pull", "a:b:c", own]],
      ["repository:shop:pull", [own]],
    ]) {
      scope = wanted;
      await push(project(t), host);
      assert.deepEqual(asked, expected);
    }
  });

  await t.test("`Retry-After` may be a date", async (t) => {
    let opens;
    const { host } = await front(t, open, (_, response) => {
      opens ??= new Date(Date.now() + 2500).toUTCString();
      // The clock for a sleep may run a little ahead of the time of day.
      const isEarly = Date.now() < Date.parse(opens) - 50;
      return isEarly && response.writeHead(429, { "retry-after": opens }).end();
    });
    assert.equal((await push(project(t), host)).match(/429.*trying again/g).length, 1);
  });

  await t.test("of a base's variants, the one for every processor is taken", async (t) => {
    const dir = project(t);
    const manifests = [];
    const url = `http://${open}/v2/base/manifests`;
    for (const variant of ["v3", undefined, "v2"]) {
      await image(dir, [
        "--push",
        `--tag=${open}/base`,
        `--label=level=${variant ?? "v1"}`,
        ...AMD64,
      ]);
      const mediaType = "application/vnd.oci.image.manifest.v1+json";
      const body = await (await fetch(`${url}/latest`, { headers: { accept: mediaType } })).text();
      const digest = `sha256:${createHash("sha256").update(body).digest("hex")}`;
      const platform = { os: "linux", architecture: "amd64", variant };
      manifests.push({ mediaType, digest, size: body.length, platform });
    }
    const mediaType = "application/vnd.oci.image.index.v1+json";
    const body = JSON.stringify({ schemaVersion: 2, mediaType, manifests });
    await fetch(`${url}/all`, { method: "PUT", headers: { "content-type": mediaType }, body });
    await image(dir, ["--tag=a", "--out=a.tar", `--base=${open}/base:all`, ...AMD64]);
    assert.equal((await unpacked(t, `oci-archive:${dir}/a.tar`)).config.Labels.level, "v1");
  });
});
