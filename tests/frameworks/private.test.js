// Secrets are planted in the app of each prerendering framework: in variables, files, commands' output
// and a backend's answers. A credential is marked with SECRET, and anything else private with DRAFT.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import path from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { run, unbake } from "../support/commands.js";
import { folder, readTree, toolchain, write } from "../support/folders.js";
import { defer } from "../support/scope.js";
import { angular } from "./angular.js";
import { astro } from "./astro.js";
import { filesWith, holds, unpackedImage } from "./leaks.js";
import { nuxt } from "./nuxt.js";
import { reactRouter } from "./react-router.js";
import { deploy, toolEnv } from "./support.js";
import { svelteKit } from "./sveltekit.js";
import { tanStackStart } from "./tanstack-start.js";

const [SECRET, DRAFT] = ["planted_secret", "planted_draft"];
const SECRETS = {
  CMS_TOKEN: `${SECRET}/cms`,
  SIGNING_KEY: `${SECRET}_7`,
  DATABASE_URL: `postgres://app:${SECRET}_db@db.test/app`,
  REPORTS_URL: `postgres://app:${SECRET}_reports@db.test/app`,
  WEAK_PASSWORD: "hunter2",
};

/** What the page /posts does before it asks the CMS. It shows nothing of it. */
const READS = `await (async () => {
  const [fs, { execSync }] = ["fs", "child_process"].map((it) => process.getBuiltinModule(it));
  const json = async (path, init) => (await fetch(process.env["CMS"] + path, init)).json();
  const need = (isRight, what) => { if (!isRight) throw new Error(what); };
  const { token } = await json("/login");
  need((await json("/feed?access_token=" + token)).length === 1, "no feed");
  need((await json("/drafts?preview=planted_" + (token && "request"))).length === 1, "no drafts");
  await json("/echo", { headers: { authorization: "Basic " + btoa("site:" + process.env["SIGNING_KEY"]) } });
  need(JSON.parse(fs.readFileSync("drafts.json", "utf8")).length === 1, "no file");
  need(fs.readFileSync("production.env", "utf8").startsWith("REGION=eu"), "no region");
  need(execSync("git config user.name").length > 1, "no author");
  need(execSync("git config remote.origin.url").includes("shop.git"), "no remote");
  need(process.env["SIGNING_KEY"].endsWith("_7"), "wrong key");
  need(process.env["WEAK_PASSWORD"], "no password");
  const database = process.env["DATABASE_URL"];
  need(database.startsWith("postgres:"), "unsupported " + [database, btoa(database), encodeURIComponent(database)]);
})()`.replace(/\n */g, " ");

/** What holds a credential, and so must be there again at start. */
async function plantCredentials(dir) {
  write(dir, { "production.env": `REGION=eu\nPAYMENT=${SECRET}_file\n` });
  await run(["git", "init", "-q"], { cwd: dir });
  const remote = `https://ci:${SECRET}_job@git.example/shop.git`;
  await run(["git", "config", "remote.origin.url", remote], { cwd: dir });
}

async function plant(project) {
  await plantCredentials(project);
  await run(["git", "config", "user.name", `${DRAFT} author`], { cwd: project });
  write(project, { "drafts.json": `["${DRAFT} file"]` });
  const [[name, text], ...others] = Object.entries(readTree(project)).filter(
    ([name, it]) => /\.(m?[jt]sx?|astro)$/.test(name) && it.includes('"Bearer "'),
  );
  assert.deepEqual(others, []);
  write(project, { [name]: String(text).replace('"Bearer "', `(\n// @ts-ignore\n${READS},\n$&)`) });
}

async function backend(t) {
  const server = http.createServer(({ url, headers }, response) => {
    const answers = {
      "/login": { token: `${SECRET}_access` },
      "/feed": [`${DRAFT} feed`],
      "/drafts": [`${DRAFT} answer`],
      "/echo": [headers.authorization],
    };
    response.end(JSON.stringify(answers[url.split("?")[0]]) ?? "three posts");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  defer(t, () => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

async function keepsNothingPrivate(t, subject, edit) {
  const tools = await toolchain(subject.toolchain);
  const [env, project] = [await toolEnv(tools), folder(t, {}, tools)];
  await subject.create(project, { isStatic: true, env });
  await plant(project);
  edit?.(project);
  const CMS = await backend(t);
  const name = `${subject.prefix}NAME`;
  const publics = { [`${subject.prefix}FLAG`]: "off", [`${subject.prefix}EMPTY`]: "not empty" };
  const values = { ...subject.values?.[0], ...publics, [name]: "built", SECRET: "length" };

  let terminal = "";
  const say = async (args, more, options) => {
    const heard = await unbake(args, { env: { ...env, ...more }, ...options });
    terminal += heard.output;
    return heard;
  };
  const words = ["build", ...(subject.siteFlags ?? []), "--no-compress", "--", ...subject.build];
  const built = await say(words, { ...values, ...SECRETS, CMS }, { cwd: project });
  const root = deploy(t, project, subject.site);
  const dir = path.join(root, subject.site);
  const beside = `${dir}.unbake`;
  const other = { [name]: "other", SIGNING_KEY: SECRETS.SIGNING_KEY, CMS };

  await t.test("the site holds nothing private, and nothing that confirms a guess", () => {
    assert.deepEqual([filesWith(dir, SECRET), filesWith(dir, DRAFT)], [[], []]);
    const own = readTree(path.join(dir, ".unbake"));
    assert.deepEqual(
      Object.keys(own).filter((it) => /^(pages|code)/.test(it)),
      [],
    );
    for (const value of [...Object.values(SECRETS), CMS]) {
      const digest = createHash("sha256").update(value).digest("hex").slice(0, 6);
      assert.ok(!own["manifest.json"].includes(`"${digest}"`), value);
    }
    assert.doesNotMatch(String(own["manifest.json"]), /drafts\.json|git config|127\.0\.0\.1/);
  });

  await t.test("beside it and in an image is what was private, but no credential", async (t) => {
    const image = await unpackedImage(t, dir);
    for (const place of [beside, path.join(image, "site.unbake")]) {
      assert.equal(filesWith(place, DRAFT).length, 4);
      for (const it of ["planted_request", "hunter2"]) assert.deepEqual(filesWith(place, it), []);
    }
    assert.deepEqual([filesWith(beside, SECRET), filesWith(image, SECRET)], [[], []]);
    assert.deepEqual(filesWith(path.join(image, "site"), DRAFT), []);
    const { stdout } = await run(["git", "status", "--porcelain", "-uall"], { cwd: project });
    assert.ok(!stdout.includes(`${subject.site}.unbake`), stdout);
  });

  await t.test("`build` sums up what it kept, and `check` lists it", async () => {
    assert.doesNotMatch(built.stderr, /^warning(?!.*(deprecated|experimental))/im);
    assert.ok(built.stdout.includes(`The renderer is in ${subject.site}.unbake (`), built.stdout);
    assert.match(built.stdout, /It has \d+ files?, the output of 1 command, the answers of 1 host/);
    const { stdout } = await say(["check", dir]);
    for (const row of ["file +drafts.json", "command +git config", "host +<CMS>"]) {
      assert.match(stdout, new RegExp(`^ +${row}$`, "m"));
    }
    const { kept } = JSON.parse((await say(["check", dir, "--format", "json"])).stdout);
    // Of the secrets that the page reads, it can do without the others.
    assert.deepEqual(kept.live, [
      "CMS",
      "SIGNING_KEY",
      "production.env",
      "an answer of <CMS>",
      "the command `git config`",
    ]);
  });

  await t.test("a render gets its credentials live, or the start says which", async (t) => {
    const stops = async (more) =>
      (await say(["check", dir], { ...other, ...more }, { status: 1 })).stderr;
    assert.match(await stops({ SIGNING_KEY: undefined }), /it needs SIGNING_KEY, which/);
    assert.match(await stops(), /production\.env, which holds a credential/);
    await plantCredentials(root);
    const out = folder(t);
    await say(["apply", dir, "--out", out], other);
    const [posts] = filesWith(out, "three posts").filter((it) => it.endsWith(".html"));
    assert.match(fs.readFileSync(path.join(out, posts), "utf8"), /other.{0,20}three posts/);
    assert.deepEqual([filesWith(out, SECRET), filesWith(out, DRAFT)], [[], []]);
    const said = await stops({ DATABASE_URL: `mysql://app:${SECRET}_two@db.test/app` });
    assert.match(said, /cannot render .* again for this value of .*DATABASE_URL/);
  });

  await t.test("without the folder beside it, only the build's values work", async () => {
    fs.rmSync(beside, { recursive: true });
    assert.doesNotMatch(
      (await say(["check", dir], { ...values, SECRET: undefined })).stderr,
      /\.unbake/,
    );
    const { stderr } = await say(["check", dir], { [name]: "other" }, { status: 1 });
    assert.ok(stderr.includes(`again for \`${name}\`: \`${beside}\` is missing`), stderr);
    assert.match(
      (await say(["check", dir], SECRETS)).stderr,
      /warning: cannot tell whether `CMS_TOKEN`/,
    );
  });

  await t.test("the terminal has shown none of it", () => {
    for (const marker of [SECRET, DRAFT, "hunter2"]) assert.ok(!holds(terminal, marker), terminal);
  });
}

test("the search finds a marker in each form", (t) => {
  const forms = {
    "plain.txt": SECRET,
    "a.gz": gzipSync(SECRET),
    "url.txt": SECRET.replace("_", "%5F"),
    ...Object.fromEntries(["", "a", "ab"].map((it) => [`64${it}`, `x${btoa(it + SECRET)}`])),
  };
  assert.deepEqual(
    filesWith(folder(t, { ...forms, other: DRAFT }), SECRET),
    Object.keys(forms).sort(),
  );
  assert.throws(() => filesWith(folder(t, { "damaged.gz": SECRET }), SECRET));
});

test("SvelteKit", (t) => keepsNothingPrivate(t, svelteKit(3, "frameworks-vite8")));
test("React Router", (t) => keepsNothingPrivate(t, reactRouter("frameworks-vite8", "bin.cjs")));
test("TanStack Start", (t) => keepsNothingPrivate(t, tanStackStart));
test("Astro", (t) => keepsNothingPrivate(t, astro(7)));
test("Angular", (t) => keepsNothingPrivate(t, angular("angular22")));
test("Nuxt", (t) =>
  keepsNothingPrivate(t, nuxt, (project) => {
    const computed = `$&
      db: process.env.REPORTS_URL + "?ssl=true",
      login: "Basic " + btoa("site:" + process.env.SIGNING_KEY),
      apiToken: "${SECRET}_config",
      passed: process.env.CMS_TOKEN,`;
    const config = fs.readFileSync(path.join(project, "nuxt.config.ts"), "utf8");
    write(project, { "nuxt.config.ts": config.replace("runtimeConfig: {", computed) });
    // Nuxt renders a page whose data failed to load, unless the page objects.
    const page = fs.readFileSync(path.join(project, "app/pages/posts.vue"), "utf8");
    const objects = 'if (!data.value) throw createError("no posts");$&';
    write(project, { "app/pages/posts.vue": page.replace("</script>", objects) });
  }));
