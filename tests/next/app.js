// One app with every way of reading a variable, in both routers. Builds are dear, so cases go here.

import { UNTRACED } from "./support.js";

/** Ways of reading that a bundler would fold. */
const READS = `
export const reads = () => ({
  text: process.env.NEXT_PUBLIC_TEXT,
  branch: process.env.NEXT_PUBLIC_FLAG === "on" ? "taken" : "not taken",
  fallback: process.env.NEXT_PUBLIC_LATE || "fallback",
  type: typeof process.env.NEXT_PUBLIC_LATE,
  empty: process.env.NEXT_PUBLIC_EMPTY ?? "unset",
  number: Number(process.env["NEXT_PUBLIC_COUNT"]) + 1,
  secure: process.env.NEXT_PUBLIC_API.startsWith("https:"),
  reference: process.env.NEXT_PUBLIC_API,
  passedOn: process.env.PASSED_ON,
  computed: process.env.COMPUTED,
  constant: process.env.CONSTANT,
  mention: "process.env.NEXT_PUBLIC_TEXT",
});
export const atLoad = JSON.stringify(reads());
export const neverImported = process.env.NEXT_PUBLIC_SHAKEN;
`;

const page = (body, more = "") => `
import { atLoad, reads } from "@/lib/reads";
${more}
export default async function Page(props) { return <main>${body}</main>; }`;

const pagesPage = (more = "") => `
import Head from "next/head";
import Link from "next/link";
import { useRouter } from "next/router";
import { useEffect, useState } from "react";
import { atLoad } from "@/lib/reads";
${more}
export default function Page(props) {
  const router = useRouter();
  const [query, setQuery] = useState();
  useEffect(() => { if (router.isReady) setQuery(router.query); }, [router]);
  return <main data-ready={query && !router.isFallback ? "" : undefined}>
    <Head><title>{process.env.NEXT_PUBLIC_TEXT}</title></Head>
    {router.pathname} {atLoad} {JSON.stringify([props, query, router.isFallback])}
    <Link href="/old/props" id="props">props</Link> <Link href="/old/alias" id="alias">alias</Link>
  </main>;
}`;

/** HTML that is no page of Next.js, and must be sent as it is. */
const LIKE_A_PAGE = `'<!DOCTYPE html><html><head><script src="/_next/static/a.js"></script></head>'`;

const STATIC_PROPS =
  "export const getStaticProps = ({ params }) => ({ props: { atLoad, ...params } });";

/** @param scripts What the Pages Router may run. Turbopack 16 has an inline script of its own. */
export const app = ({ middleware, scripts = "'self'" }) => ({
  "package.json": '{ "name": "shop", "private": true }',
  "jsconfig.json": '{ "compilerOptions": { "paths": { "@/*": ["./*"] } } }',
  ".env.production": [
    "NEXT_PUBLIC_TEXT=from the build",
    "NEXT_PUBLIC_FLAG=off",
    "NEXT_PUBLIC_EMPTY=full",
    "NEXT_PUBLIC_COUNT=1",
    "NEXT_PUBLIC_API=${API_SCHEME}://api.test",
    "API_SCHEME=http",
    "NEXT_PUBLIC_SERVER_SIDE=canary-built-server",
    "NEXT_PUBLIC_SHAKEN=canary-built-shaken",
    "NEXT_PUBLIC_SLUGS=one,two",
  ].join("\n"),
  "unbake.toml": '[vars.NEXT_PUBLIC_SITE]\ntype = "url"\n',
  "next.config.mjs": `
import fs from "node:fs";
import withPlugin from "some-plugin";
import { policy } from "some-helper";
import { upstream } from "./lib/upstream.mjs";
const on = process.env.NEXT_PUBLIC_FLAG === "on";
export default withPlugin({ token: process.env.PLUGIN_TOKEN })({
  output: "standalone",
  ${UNTRACED},
  experimental: { cpus: 1 },
  env: {
    PASSED_ON: process.env.REGION || "nowhere",
    COMPUTED: on ? "config on" : "config off",
    CONSTANT: fs.readFileSync("VERSION", "utf8"),
  },
  rewrites: async () => [
    { source: "/backend/:path*", destination: upstream + "/:path*" },
    { source: "/old/alias", destination: on ? "/old/props" : "/old/plain" },
  ],
  redirects: async () =>
    on ? [{ source: "/moved", destination: process.env.NEXT_PUBLIC_API, permanent: false }] : [],
  headers: async () => [
    { source: "/old/:page(plain|props|item)/:rest*", headers: [{ key: "Content-Security-Policy", value: policy(upstream) }] },
  ],
});`,
  VERSION: "1.2.3",
  "lib/upstream.mjs": "export const upstream = new URL(process.env.UPSTREAM).origin;",
  "lib/reads.js": READS,
  "lib/worker.js": "postMessage(process.env.NEXT_PUBLIC_TEXT);",
  "node_modules/some-plugin/index.js": `module.exports = () => (config) => ({
    ...config,
    headers: async () => [
      { source: "/:path*", headers: [{ key: "X-Plugin", value: "kept" }] },
      ...(await config.headers()),
    ],
  });`,
  "node_modules/some-helper/index.js": `exports.policy = (url) => "script-src ${scripts}; connect-src 'self' " + url;`,
  "instrumentation-client.js": `
window.early = [process.env.NEXT_PUBLIC_TEXT];
window.ask = () => new Promise((resolve) => {
  new Worker(new URL("./lib/worker.js", import.meta.url)).onmessage = ({ data }) => resolve(data);
});`,
  "instrumentation.js":
    "export function register() { globalThis.registered = process.env.NEXT_PUBLIC_TEXT; }",
  [`${middleware}.js`]: `
import { NextResponse } from "next/server";
import { atLoad } from "@/lib/reads";
// The last one matches the file of values and no chunk, so it must not run for that file.
export const config = { matcher: ["/guarded", "/nonce", "/_next/:file"] };
export default function (request) {
  if (request.nextUrl.pathname !== "/nonce") return new Response(atLoad);
  const headers = { "Content-Security-Policy": "script-src 'nonce-abc123' 'strict-dynamic'" };
  return NextResponse.next({ headers, request: { headers: new Headers(headers) } });
}`,

  "app/layout.js": `
import { Client } from "./client";
export const metadata = {
  title: process.env.NEXT_PUBLIC_TEXT,
  metadataBase: new URL(process.env.NEXT_PUBLIC_SITE),
  alternates: { canonical: "/here" },
};
export default function Layout({ children }) {
  return <html><head><script type="application/json">{"{}"}</script></head><body>{children}<Client /></body></html>;
}`,
  "app/client.js": `"use client";
import Link from "next/link";
import { useEffect, useState } from "react";
import { atLoad } from "@/lib/reads";
export function Client() {
  const [late, setLate] = useState();
  useEffect(() => {
    const name = ["NEXT_PUBLIC", window.absent ?? "TEXT"].join("_");
    setLate([window.early, process.env[name], process.env.DB_URL]);
    window.readAgain = () => process.env.NEXT_PUBLIC_TEXT;
  }, []);
  return <footer data-ready={late && ""}>
    {atLoad} {JSON.stringify(late)} <Link href="/posts/one" id="post">post</Link>
  </footer>;
}`,
  "app/page.js": page(
    "{JSON.stringify(reads())} {process.env.NEXT_PUBLIC_FLAG === 'on' && <b>beta</b>} {process.env.NEXT_PUBLIC_SERVER_SIDE.length} {process.env.DB_URL?.length}",
  ),
  "app/stamp/page.js": page("{Math.random()}"),
  "app/posts/[slug]/page.js": page(
    "{(await props.params).slug} {atLoad} {process.env.NEXT_PUBLIC_TEXT.repeat(100)}",
    `export const dynamicParams = false;
     export const generateStaticParams = () => process.env.NEXT_PUBLIC_SLUGS.split(",").map((slug) => ({ slug }));
     export const generateMetadata = () => ({ description: atLoad });`,
  ),
  "app/nonce/page.js": page(
    "{atLoad} {globalThis.registered}",
    'export const dynamic = "force-dynamic";',
  ),
  "app/edge/page.js": page("{atLoad}", 'export const runtime = "edge";'),
  "app/broken/page.js": page("{props.missing.value}", 'export const dynamic = "force-dynamic";'),
  "app/global-error.js": `"use client";
export default () => <html><body><main data-ready="">error {process.env.NEXT_PUBLIC_TEXT}</main></body></html>;`,
  "app/not-found.js": page("not found {atLoad}"),
  "app/api/static/route.js": `import { atLoad } from "@/lib/reads";
export const dynamic = "force-static";
export const GET = () => new Response(${LIKE_A_PAGE} + atLoad, { headers: { "content-type": "text/html" } });`,
  "app/api/edge/route.js": `import { atLoad } from "@/lib/reads";
export const runtime = "edge";
export const GET = () => new Response(${LIKE_A_PAGE} + atLoad, { headers: { "content-type": "text/html" } });`,
  "app/robots.js": "export default () => ({ rules: {}, host: process.env.NEXT_PUBLIC_API });",

  "pages/old/plain.js": pagesPage(),
  "pages/old/item/[id].js": pagesPage(),
  "pages/old/props.js": pagesPage(STATIC_PROPS),
  "pages/old/beta.js": pagesPage(
    'export const getStaticProps = () => process.env.NEXT_PUBLIC_FLAG === "on" ? { props: {} } : { notFound: true };',
  ),
  "pages/old/listed/[id].js": pagesPage(`${STATIC_PROPS}
    export const getStaticPaths = () => ({
      paths: process.env.NEXT_PUBLIC_SLUGS.split(",").map((id) => ({ params: { id } })),
      fallback: false,
    });`),
  "pages/old/lazy/[id].js": pagesPage(
    `${STATIC_PROPS} export const getStaticPaths = () => ({ paths: [], fallback: true });`,
  ),
  "pages/old/server.js": pagesPage(
    "export const getServerSideProps = () => ({ props: { atLoad } });",
  ),
  "pages/old/edge.js": pagesPage(
    'export const config = { runtime: "experimental-edge" }; export const getServerSideProps = () => ({ props: { atLoad } });',
  ),
  "pages/old/broken.js": pagesPage("export const getServerSideProps = () => null.value;"),
  "pages/500.js": pagesPage(),
  "pages/api/old.js": `import { atLoad } from "@/lib/reads";
export default (_, response) => response.setHeader("Content-Type", "text/html")
  .setHeader("Content-Disposition", "attachment").send(${LIKE_A_PAGE} + atLoad);`,
});

/** What to open in the browser, and the link to follow from there. */
export const VISITS = [
  ["/", "#post"],
  ["/posts/one"],
  ["/posts/two"],
  ["/posts/three"],
  ["/nonce"],
  ["/edge"],
  ["/broken"],
  ["/no/such/page"],
  ["/404"],
  ["/old/plain?a=1", "#props"],
  ["/old/item/7", "#alias"],
  ["/old/props"],
  ["/old/beta"],
  ["/old/listed/two"],
  ["/old/listed/three"],
  ["/old/lazy/7"],
  ["/old/server"],
  ["/old/edge"],
  ["/old/broken"],
];

/** What to fetch without a browser. */
export const FETCHES = [
  "/guarded",
  "/api/static",
  "/api/edge",
  "/api/old",
  "/robots.txt",
  "/backend/x?y=1",
  "/moved",
];
