// An app whose pages have what real ones have: a CMS, files, commands, secrets, and code that lists
// the variables. Builds are dear, so cases go here.

import { once } from "node:events";
import http from "node:http";
import { gzipSync } from "node:zlib";

export const TOKEN = "canary-for-the-build";

// One red pixel.
const PNG = Buffer.from(
  "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8DwHwAFBQIAX8jx0gAAAABJRU5ErkJggg==",
  "base64",
);

/** A CMS that gives posts and redirects only for the token. `heard` has each request. */
export async function cms(t, name = "built") {
  const heard = [];
  const server = http.createServer(({ url, headers }, response) => {
    const token = headers.token ?? atob(headers.authorization?.slice(6) ?? "").split(":")[1];
    heard.push({ url, token });
    if (url === "/login") return response.end('{ "access": "canary-handed-out" }');
    if (url.endsWith(".png")) return response.setHeader("Content-Type", "image/png").end(PNG);
    const redirects =
      token === TOKEN ? [{ source: "/old", destination: "/", permanent: false }] : [];
    const title = token === TOKEN ? `${name} posts` : `${name} ${url}`;
    const body = JSON.stringify(url === "/redirects" ? redirects : { title, next: `?t=${token}` });
    response.setHeader("Content-Encoding", "gzip").setHeader("Set-Cookie", "id=canary-cookie");
    response.end(gzipSync(body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const stop = () => (server.closeAllConnections(), server.close());
  t.after(stop);
  return { url: `http://127.0.0.1:${server.address().port}`, heard, stop };
}

const NAME = "{process.env.NEXT_PUBLIC_NAME}";
/** `STAMP` differs each time that the page is rendered. */
const STAMP = "<i>{Math.random()}</i>";
const page = (body, before = "") =>
  `${before}\nexport default async function Page(props) { return <main>${body}</main>; }`;

export const files = (isOld) => ({
  "package.json": '{ "name": "blog", "dependencies": { "auth": "1" } }',
  "next.config.mjs": `
const env = { ...process.env };
if (!env.SKIP_ENV_VALIDATION && !env.DATABASE_URL) {
  console.error("missing: DATABASE_URL");
  throw new Error("Invalid environment variables");
}
export default {
  output: "standalone",
  experimental: { cpus: 1, clientTraceMetadata: ["trace"] },
  images: { ${isOld ? "" : "dangerouslyAllowLocalIP: true,"} remotePatterns: [new URL(env.NEXT_PUBLIC_CDN + "/**")] },
  redirects: async () => (await fetch(env.CMS + "/redirects", { headers: { token: env.CMS_TOKEN } })).json(),
  rewrites: async () => [
    { source: "/api", destination: env.NEXT_PUBLIC_API },
    { source: "/welcome/:code", destination: "/reset" },
  ],
};`,
  "instrumentation.js": `
import { propagation } from "next/dist/compiled/@opentelemetry/api";
export function register() {
  propagation.setGlobalPropagator({
    inject: (_, carrier, setter) => setter.set(carrier, "trace", "trace-" + Math.random()),
    extract: (context) => context,
    fields: () => ["trace"],
  });
}`,
  "node_modules/auth/package.json": '{ "name": "auth", "peerDependencies": { "next": "*" } }',
  "node_modules/auth/index.js": 'exports.signIn = process.env.NEXT_PUBLIC_SIGN_IN || "/sign-in";',
  "node_modules/lister/index.js":
    "exports.all = Object.keys(process.env).reduce((all, it) => ({ ...all, [it]: process.env[it] }), {});",
  // Next.js cannot trace what this reads.
  "node_modules/finder/index.js": `const fs = require("fs");
    exports.list = (dir) => fs.promises.readdir(dir, { withFileTypes: true }).then((all) => all.map((it) => it.name));
    exports.read = (...parts) => fs["read" + "FileSync".slice(0, parts.length * 8)](parts.reverse().join("/"), "utf8");`,
  "posts/one.md": "# One",
  "brands/Build.md": "of the build",
  "lib/remembered.js":
    "let name; export const remembered = () => (name ??= process.env.NEXT_PUBLIC_KEPT);",
  "lib/computed.js":
    'export const computed = process.env[["SITE", globalThis.absent ?? "ZONE"].join("_")];',

  "app/layout.js": `
const { default: Logo } = process.env.NEXT_PUBLIC_BRAND === "red" ? require("./red") : require("./blue");
export default ({ children }) => <html><body><Logo />{children}</body></html>;`,
  ...Object.fromEntries(
    Object.entries({ red: "255, 0, 0", blue: "0, 0, 255" }).flatMap(([name, color]) => [
      [`app/${name}.js`, `import "./${name}.css"; export default () => <h1>${name}</h1>;`],
      [`app/${name}.css`, `body { color: rgb(${color}) }`],
    ]),
  ),
  "app/page.js": page(`${NAME} ${STAMP}`),
  "app/not-found.js": `"use client";
import { usePathname } from "next/navigation";
export default () => <main>nothing at {usePathname()} for {process.env.NEXT_PUBLIC_LOST}</main>;`,
  "app/reset/page.js": page(`new password for ${NAME}`),
  "app/items/[id]/page.js": page(
    `${NAME} {(await props.params).id}`,
    "export const generateStaticParams = () => [{ id: process.env.NEXT_PUBLIC_NAME }, { id: 'a' }];",
  ),
  "app/feed/route.js": `export const dynamic = "force-static";
export const GET = (request) => new Response(process.env.NEXT_PUBLIC_NAME + " " + request.url);`,
  "app/untouched/page.js": page(
    `<a href={signIn}>We mention NEXT_PUBLIC_EXAMPLE and NEXT_PUBLIC_NAME</a> {process.env.PORT?.slice(9)} ${STAMP}`,
    'import { signIn } from "auth";',
  ),
  "app/listing/page.js": page(
    `{all.NEXT_PUBLIC_LISTED} {all.REGION} ${STAMP}`,
    'import { all } from "lister";',
  ),
  ...Object.fromEntries(
    ["first", "second"].map((name) => [
      `app/${name}/page.js`,
      page(
        "{remembered()} {computed}",
        'import { remembered } from "../../lib/remembered"; import { computed } from "../../lib/computed";',
      ),
    ]),
  ),
  "app/commit/page.js": page(
    `${NAME} {execSync("cat VERSION").toString()} {(await promisify(execFile)("cat", ["VERSION"])).stdout}`,
    'import { execFile, execSync } from "node:child_process"; import { promisify } from "node:util";',
  ),
  VERSION: "v7",
  "app/posts/page.js": page(
    `${NAME} {process.env.CMS_TOKEN ? await posts() : "No posts yet"} {await withHttp()}`,
    `import http from "node:http"; import { gunzipSync } from "node:zlib"; import { buffer } from "node:stream/consumers";
const posts = () => fetch(process.env.CMS + "/posts", { headers: { token: process.env.CMS_TOKEN } })
  .then((it) => it.json()).then((it) => it.title, () => "CMS is down");
const withHttp = () => new Promise((resolve, reject) =>
  http.get(process.env.CMS + "/sdk", { auth: "me:" + process.env.CMS_TOKEN }, resolve).on("error", reject))
  .then(async (it) => JSON.parse(it.headers["content-encoding"] ? gunzipSync(await buffer(it)) : await buffer(it)).title);`,
  ),
  "app/tenant/page.js": page(
    '{await fetch(process.env.CMS + "/" + process.env.NEXT_PUBLIC_TENANT).then((it) => it.json()).then((it) => it.title, () => "none")}',
  ),
  "app/signed/page.js": page(
    '{createHmac("sha1", process.env.SIGNING_KEY).update(process.env.NEXT_PUBLIC_SIGNED).digest("hex")}',
    'import { createHmac } from "node:crypto";',
  ),
  "app/files/page.js": page(
    `${NAME} {(await list("posts")).join()} {read("one.md", "posts")}`,
    'import { list, read } from "finder";',
  ),
  "app/files/[slug]/page.js": page(
    `${NAME} {(await props.params).slug}`,
    `import { list } from "finder";
export const dynamicParams = false;
export const generateStaticParams = async () => (await list("posts")).map((it) => ({ slug: it.slice(0, -3) }));`,
  ),
  "brands/Other.md": "never read by the build",
  "app/brand/page.js": page(
    "{text()}",
    `import { read } from "finder";
const text = () => { try { return read(process.env.NEXT_PUBLIC_TEXTS + ".md", "brands"); } catch { return "none"; } };`,
  ),
  "app/inline/page.js": page(
    "<script dangerouslySetInnerHTML={{ __html: `(${boot})()` }} />",
    "function boot() { window.api = process.env.NEXT_PUBLIC_INLINE; }",
  ),
  "app/gated/[id]/page.js": page(
    '{process.env.NEXT_PUBLIC_NAME === "QA" ? (await headers()).get("x-user") : "open"}',
    'import { headers } from "next/headers"; export const generateStaticParams = () => [{ id: "a" }];',
  ),
  "public/rss.xml": "",
  "app/writer/page.js": page(
    '{fs.writeFileSync("public/rss.xml", `feed of ${process.env.NEXT_PUBLIC_NAME}`)}',
    'import fs from "node:fs";',
  ),
  "app/member/page.js": page(
    '{(await ask("/member", { "x-session": (await ask("/login")).access })).title}',
    "const ask = async (path, headers) => (await fetch(process.env.CMS + path, { headers })).json();",
  ),
  "unbake.toml": "[vars.NEXT_PUBLIC_ADMIN]\nbake = true\n",
  "app/admin/page.js": `"use client";
export default () => <main>{process.env.NEXT_PUBLIC_ADMIN ? "for admins only" : "for all"}</main>;`,
  "app/strict/page.js": page("{new URL(process.env.NEXT_PUBLIC_SITE).host}"),
  "pages/old-static.js": `import { useRouter } from "next/router";
export default function Page() { return <main>${NAME} {useRouter().asPath}</main>; }`,
  "pages/old-props.js": `import { useRouter } from "next/router";
export const getStaticProps = () => ({ props: {} });
export default function Page() { return <main>${NAME} {useRouter().asPath}</main>; }`,
});
