// `unbake image --push`, and bases from a registry. Every server here is on loopback.

import assert from "node:assert/strict";
import fs from "node:fs";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { run } from "../support/commands.js";
import { folder, write } from "../support/folders.js";
import { AMD64, BOTH, image, project, skopeo, unpacked } from "./support/images.js";
import { PAIR, PASSWORD, USER, front, login, registry } from "./support/registry.js";

const CREDENTIALS = `${USER}:${PASSWORD}`;
const flags = ["--src-tls-verify=false", `--src-creds=${CREDENTIALS}`];

async function push(dir, name, args = AMD64, options) {
  const heard = await image(dir, ["--push", `--tag=${name}`, ...args], options);
  for (const secret of [PASSWORD, PAIR, "t0ken"]) assert.ok(!heard.output.includes(secret), secret);
  return heard;
}
const failure = async (dir, name, args) => (await push(dir, name, args, { status: 1 })).stderr;
const isUpload = ({ method, url }) => method === "PUT" && url.includes("/blobs/");

test("registries", async (t) => {
  const [locked, open] = await Promise.all([registry(t), registry(t, { isOpen: true })]);

  await t.test("only what has changed is uploaded", async (t) => {
    const { host, seen } = await front(t, locked);
    const dir = project(t, { ...login(host), "dist/logo.png": "png" });
    const { stdout } = await push(dir, `${host}/shop:1`);
    assert.equal(seen.splice(0).filter(isUpload).length, 4);
    assert.equal((await image(dir, ["--tag=a", "--out=a.tar", ...AMD64])).stdout, stdout);

    assert.equal((await push(dir, `${host}/shop:1`)).stdout, stdout);
    assert.deepEqual([...new Set(seen.splice(0).map((it) => it.method))], ["HEAD"]);

    write(dir, { "dist/index.html": "new" });
    await push(dir, `${host}/shop:2`, [...AMD64, `--tag=${host}/shop:latest`]);
    assert.equal(seen.filter(isUpload).length, 2, "a layer and the config");
    const { root } = await unpacked(t, `docker://${locked}/shop`, { flags });
    assert.equal(fs.readFileSync(`${root}/site/index.html`, "utf8"), "new");
  });

  await t.test("skopeo accepts the index of two platforms, in both formats", async (t) => {
    const dir = project(t, login(locked));
    for (const format of ["oci", "docker"]) {
      const name = `${locked}/both:${format}`;
      await push(dir, name, [...BOTH, `--format=${format}`]);
      await skopeo(["copy", "--all", ...flags, `docker://${name}`, `dir:${dir}/${format}`]);
      const { mediaType, manifests } = JSON.parse(
        fs.readFileSync(`${dir}/${format}/manifest.json`),
      );
      assert.ok(mediaType.includes(format));
      assert.equal(manifests.length, 2);
      for (const cpu of ["amd64", "arm64"]) {
        const { architecture, root } = await unpacked(t, `docker://${name}`, { cpu, flags });
        assert.equal(architecture, cpu);
        assert.deepEqual(fs.readFileSync(`${root}/unbake`), fs.readFileSync(`${dir}/${cpu}`));
      }
    }
  });

  await t.test("a refusal names its cause and the login", async (t) => {
    const name = `${locked}/refused`;
    assert.match(await failure(project(t), name), /401.*no login for this registry/s);
    const wrong = project(t, login(locked, { auth: btoa("ci:t0ken") }));
    assert.match(await failure(wrong, name), /401.*UNAUTHORIZED.*config\.json/s);
    const broken = project(t, { ".docker/config.json": `{"auths": "${PAIR}"}` });
    assert.match(await failure(broken, name), /cannot read the logins.*line 1/);

    const { host, seen } = await front(t, locked, (request, response) => {
      const errors = [{ code: "DENIED", message: `over quota: ${request.headers.authorization}` }];
      return request.method === "POST" && response.writeHead(403).end(JSON.stringify({ errors }));
    });
    assert.match(await failure(project(t, login(host)), `${host}/a`), /403.*DENIED: over quota/);
    assert.equal(seen.filter((it) => it.method === "POST").length, 1);
  });

  await t.test("logins come from helpers and from podman's file", async (t) => {
    const answer = JSON.stringify({ Username: USER, Secret: PASSWORD });
    const dir = project(t, {
      "bin/docker-credential-good": `#!/bin/sh\n[ "$1 $(cat)" = "get ${locked}" ] && echo '${answer}'`,
      "bin/docker-credential-empty": "#!/bin/sh\necho credentials not found in keychain; exit 1",
      "bin/docker-credential-bad": `#!/bin/sh\necho '${answer}'; echo '${answer}' >&2; exit 3`,
    });
    await run(["chmod", "-R", "+x", `${dir}/bin`]);
    const env = { PATH: `${dir}/bin:${process.env.PATH}` };
    const withConfig = (config, status) => {
      write(dir, { ".docker/config.json": JSON.stringify(config) });
      return push(dir, `${locked}/team/helped`, AMD64, { env, status });
    };
    await withConfig({ credsStore: "good", auths: { [locked]: {} } });
    await withConfig({ credsStore: "bad", credHelpers: { [locked]: "good" } });
    assert.match((await withConfig({ credsStore: "bad" }, 1)).stderr, /credential-bad` failed/);
    assert.match((await withConfig({ credsStore: "gone" }, 1)).stderr, /cannot start/);
    await withConfig({ auths: { [`https://${locked}/v1/`]: { auth: PAIR } } });
    const auths = { [locked]: { auth: btoa("a:b") }, [`${locked}/team`]: { auth: PAIR } };
    write(dir, { ".config/containers/auth.json": JSON.stringify({ auths }) });
    await withConfig({ credsStore: "empty" });
  });

  await t.test("tokens are fetched for a password or an identity, and renewed", async (t) => {
    let [issued, uses] = [0, 0];
    const { host } = await front(t, open, async (request, response) => {
      const { pathname, searchParams } = new URL(request.url, `http://${host}`);
      const { authorization } = request.headers;
      if (pathname === "/token") {
        const isOAuth = request.method === "POST";
        const asked = isOAuth ? new URLSearchParams(await text(request)) : searchParams;
        const isKnown = asked.get("refresh_token") === "t0ken" || authorization === `Basic ${PAIR}`;
        const fits = /^a, b repository:\w+:pull,push$/.test(
          `${asked.get("service")} ${asked.get("scope")}`,
        );
        if (!isKnown || !fits) return response.writeHead(401).end();
        uses = 0;
        return response.end(`{"${isOAuth ? "access_token" : "token"}": "t0ken${++issued}"}`);
      }
      if (authorization === `Bearer t0ken${issued}` && uses++ < 3) return false;
      const challenge = `Bearer realm="http://${host}/token",service="a, b"`;
      return response.writeHead(401, { "www-authenticate": challenge }).end();
    });
    await push(project(t, login(host)), `${host}/password`);
    await push(project(t, login(host, { identitytoken: "t0ken" })), `${host}/identity`);
    assert.ok(issued > 4);
    await unpacked(t, `docker://${open}/identity`, { flags });
    assert.match(await failure(project(t), `${host}/nobody`), /401.*docker login/s);
  });

  await t.test("a broken upload is tried again, but not for ever", async (t) => {
    const busy = (response) => response.writeHead(503, { "retry-after": "0" }).end();
    const faults = [(response) => response.destroy(), busy];
    let isDown = false;
    const { host, seen } = await front(t, open, (request, response) =>
      isUpload(request) ? (isDown ? busy : faults.shift())?.(response) : false,
    );
    const { stderr } = await push(project(t), `${host}/flaky`);
    assert.equal(stderr.match(/trying again/g).length, 2);
    await unpacked(t, `docker://${open}/flaky`, { flags });

    [isDown, seen.length] = [true, 0];
    assert.match(await failure(project(t), `${host}/down`), /error: cannot upload unbake.*503/);
    assert.equal(seen.filter((it) => it.method === "PUT").length, 5);
  });

  await t.test("a base is mounted, or downloaded once, and storage gets no login", async (t) => {
    const dir = project(t, { ...login(locked), "old/old.txt": "old", "dist/index.html": "own" });
    const pinned = (await push(dir, `${locked}/base`, ["old", ...BOTH])).stdout.trim();
    const { stderr } = await push(dir, `${locked}/top`, [...BOTH, `--base=${locked}/base`]);
    assert.match(stderr, /mounted .* layer 2 of the base/);
    assert.doesNotMatch(stderr, /downloaded/);

    let isDamaged = true;
    const storage = await front(t, locked, async (request, response) => {
      const headers = { authorization: `Basic ${PAIR}` };
      const bytes = await (
        await fetch(`http://${locked}${request.url}`, { headers })
      ).arrayBuffer();
      const isLayer = new Uint8Array(bytes)[0] === 0x1f;
      if (isLayer && isDamaged) [new Uint8Array(bytes)[20], isDamaged] = [0, false];
      return response.end(Buffer.from(bytes));
    });
    const { host } = await front(t, locked, ({ method, url }, response) => {
      const location = `http://${storage.host}${url}`;
      return (
        method === "GET" && url.includes("/blobs/") && response.writeHead(307, { location }).end()
      );
    });
    write(dir, login(host));
    const onto = (name) =>
      push(dir, `${open}/${name}`, [...AMD64, `--base=${host}/base@${pinned}`]);
    write(dir, { amd64: Buffer.concat([fs.readFileSync(`${dir}/amd64`), Buffer.from("2")]) });
    assert.match((await onto("one")).stderr, /does not have its digest; trying again.*downloaded/s);
    assert.doesNotMatch((await onto("two")).stderr, /downloaded/);
    assert.ok(storage.seen.length > 0 && storage.seen.every((it) => !it.authorization));
    assert.ok(
      (await unpacked(t, `docker://${open}/two`, { flags })).files.includes("site/old.txt"),
    );
    const missing = [...AMD64, `--base=${host}/base:missing`];
    assert.match(await failure(dir, `${open}/a`, missing), /404.*MANIFEST_UNKNOWN.*--base/s);
  });

  await t.test(
    "HTTPS is verified, and a bad certificate is no reason for plain HTTP",
    async (t) => {
      const cwd = folder(t);
      const make = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -days 1";
      const leaf = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
      const script = `${make} -subj /CN=ca -keyout ca.key -out ca.crt
      ${make} -subj /CN=leaf -keyout key -out certificate -CA ca.crt -CAkey ca.key ${leaf}`;
      await run(["sh", "-ec", script], { cwd });
      const host = await registry(t, {
        tls: { certificate: `${cwd}/certificate`, key: `${cwd}/key` },
      });
      const dir = project(t, login(host));
      assert.match(await failure(dir, `${host}/a`), /certificate.*SSL_CERT_FILE/s);
      await push(dir, `${host}/a`, AMD64, { env: { SSL_CERT_FILE: `${cwd}/ca.crt` } });
      write(dir, { [`.docker/certs.d/${host}/ca.crt`]: fs.readFileSync(`${cwd}/ca.crt`) });
      await push(dir, `${host}/b`);
    },
  );
});
