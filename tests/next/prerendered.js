// A page that a start renders again is the page that the build would have made.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { newPage } from "../support/chromium.js";
import { freePort, unbake } from "../support/commands.js";
import { app as project, readTree } from "../support/folders.js";
import { TOKEN, cms, files } from "./prerendered-app.js";
import {
  askAsStranger,
  backend,
  capture,
  deploy,
  mainOf,
  next,
  startServer,
  underRun,
} from "./support.js";

export async function rendersAgain(t, name, flags = []) {
  const built = await cms(t);
  const dir = await project(t, name, files(name === "next15"));
  const env = {
    NEXT_PUBLIC_NAME: "Build",
    NEXT_PUBLIC_API: await backend(t, "built"),
    NEXT_PUBLIC_CDN: "http://127.0.0.1:1",
    NEXT_PUBLIC_BRAND: "red",
    NEXT_PUBLIC_TEXTS: "Build",
    NEXT_PUBLIC_SITE: "https://built.test",
    ...Object.fromEntries(
      ["KEPT", "LOST", "TENANT", "SIGNED", "INLINE"].map((it) => [`NEXT_PUBLIC_${it}`, "built"]),
    ),
    SITE_ZONE: "north",
    SKIP_ENV_VALIDATION: "1",
    CMS: built.url,
    CMS_TOKEN: TOKEN,
    SIGNING_KEY: "canary-signing",
    UNRELATED: "canary-unrelated",
  };
  const { stdout, stderr } = await capture(await next(name, "build", ...flags), { cwd: dir, env });
  const requests = built.heard.splice(0);
  built.stop();
  const { root, app, command } = deploy(t, dir);
  for (const it of ["posts", "brands", "VERSION"])
    fs.rmSync(path.join(app, it), { recursive: true, force: true });

  const start = (t, values) => startServer(t, underRun(command), { cwd: root, env: values });
  /** What a start says as it stops. `check` must say the same. */
  const stops = async (values) => {
    const options = {
      cwd: root,
      env: { PORT: await freePort(), HOSTNAME: "127.0.0.1", ...values },
      status: 1,
    };
    const started = await unbake(["run", "--", ...command], options);
    const checked = await unbake(["check"], options);
    assert.doesNotMatch(started.output, /Ready in|canary/);
    const words = (text) => text.replace(/[\s|=]+/g, " ").trim();
    assert.equal(words(checked.stderr), words(started.stderr));
    return started.stderr;
  };
  const STAMPED = ["/", "/untouched", "/listing"];
  const stamps = STAMPED.map((route) => {
    const file = path.join(app, ".next/server/app", `${route.slice(1) || "index"}.html`);
    return /<i>(.*?)</.exec(fs.readFileSync(file, "utf8"))[1];
  });
  /** Those of the stamped pages that are not the build's. */
  const renewed = async ({ url }) => {
    const pages = await Promise.all(STAMPED.map(async (it) => (await fetch(url + it)).text()));
    return STAMPED.filter((_, index) => !pages[index].includes(`<i>${stamps[index]}<`));
  };

  await t.test("the build sends no made-up request, and stores no secret", () => {
    const redirects = requests.filter(({ url }) => url === "/redirects");
    // Next.js asks twice by itself.
    assert.deepEqual(redirects, Array(2).fill({ url: "/redirects", token: TOKEN }));
    assert.deepEqual([...new Set(requests.map((it) => it.token))].sort(), [TOKEN, undefined]);
    const stored = Object.values(readTree(path.join(app, ".next/.unbake"))).join();
    assert.match(stored, /built posts/);
    assert.equal(/.{0,40}canary.{0,40}/.exec(stored)?.[0], undefined);
    assert.doesNotMatch(stderr, /^warning/m);
  });

  await t.test("`build` and `check` show the pages that each variable reaches", async () => {
    const checked = await unbake(["check"], { cwd: root });
    for (const text of [stdout, checked.stdout]) {
      assert.match(text, /NEXT_PUBLIC_KEPT +\/first, \/listing, \/second$/m);
      assert.match(text, /SIGNING_KEY +\/signed$/m);
    }
    const { pages } = JSON.parse(
      (await unbake(["check", "--format", "json"], { cwd: root })).stdout,
    );
    assert.deepEqual(pages.SITE_ZONE, ["/first", "/second"]);
    assert.ok(
      pages.NEXT_PUBLIC_NAME.includes("/items/[id]") &&
        !pages.NEXT_PUBLIC_NAME.includes("/untouched"),
    );
    assert.equal(checked.stderr, "");
  });

  await t.test("with the build's values, it serves the build's pages, in silence", async (t) => {
    const server = await start(t, { UNRELATED: "other", NEW_ONE: "x", LANG: "C", SHLVL: "9" });
    assert.deepEqual(await renewed(server), []);
    assert.equal((await fetch(`${server.url}/old`, { redirect: "manual" })).status, 307);
    const page = await newPage(t);
    await page.goto(server.url);
    assert.equal(
      await page.evaluate(() => getComputedStyle(document.body).color),
      "rgb(255, 0, 0)",
    );
    assert.doesNotMatch(server.heard.output, /unbake|warning/);
  });

  await t.test("no visitor gets anything of another's request", async (t) => {
    const values = { NEXT_PUBLIC_NAME: "QA", NEXT_PUBLIC_LOST: "QA", SIGNING_KEY: env.SIGNING_KEY };
    const server = await start(t, { ...values, CMS: (await cms(t)).url, CMS_TOKEN: TOKEN });
    await askAsStranger(server.url, {
      "/reset": "new password for QA",
      "/welcome/secret-code": undefined,
      "/invite/secret-code": undefined,
      "/nope": "nothing at /_not-found for QA",
      "/items/QA": "QA QA",
      "/feed": "QA http://localhost:3000/feed",
      "/old-static": "QA /old-static",
      "/old-props": "QA /old-props",
    });
  });

  await t.test("with other values, no CMS, no files and no secrets", async (t) => {
    const inline = "</script> \"a\" 'b'";
    const values = { NEXT_PUBLIC_NAME: "QA", NEXT_PUBLIC_INLINE: inline };
    const server = await start(t, values);
    assert.match(server.heard.stdout, /unbake: rendered \d+ pages for NEXT_PUBLIC_/);
    assert.deepEqual(await renewed(server), ["/", "/listing"]);
    for (const [route, text] of Object.entries({
      "/posts": "QA built posts built posts",
      "/files": "QA one.md # One",
      "/files/one": "QA one",
      "/commit": "QA v7 v7",
    })) {
      const response = await fetch(server.url + route);
      assert.equal(response.headers.get("x-nextjs-cache"), "HIT", route);
      assert.equal(mainOf(await response.text()), text);
    }
    const page = await newPage(t);
    await page.goto(`${server.url}/inline`);
    assert.deepEqual([await page.evaluate(() => window.api), page.errors], [inline, []]);
    assert.equal(await (await fetch(`${server.url}/rss.xml`)).text(), "feed of QA");
    for (const id of ["a", "b"]) {
      const response = await fetch(`${server.url}/gated/${id}`, { headers: { "x-user": id } });
      assert.equal(mainOf(await response.text()), id, "a page that has become dynamic");
    }
    assert.equal(server.heard.stderr, "");
    assert.equal((await fetch(`${server.url}/files/two`)).status, 404);
    await server.stop();

    const again = await start(t, values);
    assert.equal(mainOf(await (await fetch(`${again.url}/reset`)).text()), "new password for QA");
    assert.doesNotMatch(again.heard.stdout, /unbake: rendered/);
  });

  await t.test("a read counts for each route that has its code", async (t) => {
    const server = await start(t, { NEXT_PUBLIC_KEPT: "kept", SITE_ZONE: "south", REGION: "east" });
    const texts = ["/first", "/second", "/listing"].map(async (it) =>
      mainOf(await (await fetch(server.url + it)).text()),
    );
    assert.match((await Promise.all(texts)).join(), /^kept south,kept south, east/);
    assert.deepEqual(await renewed(server), ["/listing"]);
  });

  await t.test("next.config follows with the build's redirects, and so do images", async (t) => {
    const cdn = await cms(t);
    const server = await start(t, {
      NEXT_PUBLIC_API: await backend(t, "qa"),
      NEXT_PUBLIC_CDN: cdn.url,
    });
    assert.equal(await (await fetch(`${server.url}/api`)).text(), "qa /");
    assert.equal((await fetch(`${server.url}/old`, { redirect: "manual" })).status, 307);
    const image = (host) => fetch(`${server.url}/_next/image?w=64&q=75&url=${host}/a.png`);
    assert.deepEqual(
      [(await image(cdn.url)).status, (await image(env.NEXT_PUBLIC_CDN)).status],
      [200, 400],
    );
  });

  await t.test("a request that is no longer the same is sent", async (t) => {
    const other = await cms(t, "qa");
    const server = await start(t, { CMS: other.url, CMS_TOKEN: TOKEN });
    assert.equal(
      mainOf(await (await fetch(`${server.url}/posts`)).text()),
      "Build qa posts qa posts",
    );
    other.heard.length = 0;
    assert.match(await stops({ CMS: other.url }), /next\.config .* it needs CMS_TOKEN/);
    assert.deepEqual(other.heard, []);
  });

  await t.test("the start stops where a page would be wrong, and says why", async () => {
    const said = await stops({
      CMS: built.url,
      NEXT_PUBLIC_TENANT: "b",
      NEXT_PUBLIC_SIGNED: "b",
      NEXT_PUBLIC_TEXTS: "Other",
      NEXT_PUBLIC_SITE: "no scheme",
    });
    assert.match(
      said,
      /\/tenant again for this value of NEXT_PUBLIC_TENANT: it cannot reach a backend/,
    );
    assert.match(said, /\/signed again for this value of NEXT_PUBLIC_SIGNED: it needs SIGNING_KEY/);
    assert.match(
      said,
      /\/brand again for this value of NEXT_PUBLIC_TEXTS: it reads brands\/Other\.md/,
    );
    assert.match(said, /\/strict again for this value of NEXT_PUBLIC_SITE: TypeError: Invalid URL/);
  });

  await t.test("next.config's own error reaches the user", async () => {
    const said = await stops({ NEXT_PUBLIC_API: "https://qa.test", SKIP_ENV_VALIDATION: "" });
    assert.match(
      said,
      /value of NEXT_PUBLIC_API: Invalid environment variables\s+missing: DATABASE_URL/,
    );
    assert.match(
      await stops({ NEXT_PUBLIC_API: "no scheme" }),
      /`destination` does not start with/,
    );
  });

  await t.test("a baked variable is fixed, and the code behind it is dropped", async () => {
    assert.match(await stops({ NEXT_PUBLIC_ADMIN: "1" }), /ADMIN` was fixed .*`bake = true`/);
    const chunks = Object.values(readTree(path.join(app, ".next/static"))).join();
    assert.deepEqual([chunks.includes("for all"), chunks.includes("for admins")], [true, false]);
  });

  await t.test("a variable that picks a style sheet is fixed", async () => {
    assert.match(
      await stops({ NEXT_PUBLIC_BRAND: "blue" }),
      /BRAND` was fixed .*app\/layout\.js .* style sheet/,
    );
  });
}
