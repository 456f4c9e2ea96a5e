// An app as teams write them, with t3-env, next-intl, Sentry, MDX from files, a CMS, a sitemap and a
// social image. Its operator chooses the base path.

import assert from "node:assert/strict";
import { test } from "node:test";
import { run } from "../support/commands.js";
import { app } from "../support/folders.js";
import { TOKEN, cms } from "./prerendered-app.js";
import * as support from "./support.js";

const { backend, capture, deploy, next, observe, readyComponent, startReadOnly, startServer } =
  support;

const SENTRY = `import * as Sentry from "@sentry/nextjs";
import { env } from "./env";
Sentry.init({ environment: env.NEXT_PUBLIC_STAGE, tracesSampleRate: 1, dsn: "http://key@127.0.0.1:1/1",
  transport: () => ({ send: async () => ({}), flush: async () => true }) });`;

const FILES = {
  "package.json": '{ "name": "magazine", "type": "module" }',
  "env.js": `import { createEnv } from "@t3-oss/env-nextjs";
import { z } from "zod";
export const env = createEnv({
  server: { CMS_URL: z.url(), CMS_TOKEN: z.string().min(8).optional(), DATABASE_URL: z.url() },
  client: { NEXT_PUBLIC_SITE: z.url(), NEXT_PUBLIC_STAGE: z.enum(["build", "qa", "live"]), NEXT_PUBLIC_API: z.url() },
  experimental__runtimeEnv: {
    NEXT_PUBLIC_SITE: process.env.NEXT_PUBLIC_SITE,
    NEXT_PUBLIC_STAGE: process.env.NEXT_PUBLIC_STAGE,
    NEXT_PUBLIC_API: process.env.NEXT_PUBLIC_API,
  },
  emptyStringAsUndefined: true,
});`,
  "next.config.js": `import { withSentryConfig } from "@sentry/nextjs/config";
import createIntl from "next-intl/plugin";
import { env } from "./env.js";
const config = {
  output: "standalone",
  basePath: process.env.BASE_PATH,
  experimental: { cpus: 1 },
  rewrites: async () => [{ source: "/api/:path*", destination: env.NEXT_PUBLIC_API + "/:path*" }],
  headers: async () => [{ source: "/:path*", headers: [{ key: "X-Stage", value: env.NEXT_PUBLIC_STAGE }] }],
};
export default withSentryConfig(createIntl()(config), {
  silent: true, telemetry: false, tunnelRoute: "/monitoring",
  sourcemaps: { disable: true }, release: { name: "1", create: false, finalize: false },
});`,
  "sentry.js": SENTRY,
  "instrumentation.js": 'export const register = () => import("./sentry");',
  "instrumentation-client.js": `${SENTRY}
export const onRouterTransitionStart = Sentry.captureRouterTransitionStart;
window.stage = () => Sentry.getClient().getOptions().environment;`,
  "i18n/routing.js": `import { createNavigation } from "next-intl/navigation";
import { defineRouting } from "next-intl/routing";
export const routing = defineRouting({ locales: ["en", "de"], defaultLocale: "en", localePrefix: "as-needed", alternateLinks: false });
export const { Link } = createNavigation(routing);`,
  "i18n/request.js": `import { getRequestConfig } from "next-intl/server";
export default getRequestConfig(async ({ requestLocale }) => {
  const locale = (await requestLocale) === "de" ? "de" : "en";
  return { locale, timeZone: "UTC", messages: (await import(\`../messages/\${locale}.json\`)).default };
});`,
  "messages/en.json": '{ "hello": "Hello from {stage}" }',
  "messages/de.json": '{ "hello": "Hallo von {stage}" }',
  "proxy.js": `import createMiddleware from "next-intl/middleware";
import { routing } from "./i18n/routing";
export default createMiddleware(routing);
export const config = { matcher: ["/", "/((?!api|_next|opengraph-image|.*\\\\..*).*)"] };`,
  "content/first.mdx": "# First\n\nWritten for <Stage />.",
  "content/second.mdx": "# Second",
  "lib/posts.js": `import fs from "node:fs";
export const slugs = () => fs.readdirSync("content").map((name) => name.replace(".mdx", ""));
export const source = (slug) => fs.promises.readFile(\`content/\${slug}.mdx\`, "utf8");`,
  "public/logo.svg": '<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"/>',
  "app/dot.svg": '<svg xmlns="http://www.w3.org/2000/svg" width="2" height="2"/>',
  "app/style.css": "body { background: url(./dot.svg) }",
  "app/ready.js": readyComponent(
    '{env.NEXT_PUBLIC_STAGE} {isReady && window.stage()} <Link id="post" href="/posts/first">post</Link>',
    'import { env } from "../env"; import { Link } from "../i18n/routing";',
  ),
  "app/[locale]/layout.js": `import { NextIntlClientProvider } from "next-intl";
import { setRequestLocale } from "next-intl/server";
import Image from "next/image";
import { env } from "../../env";
import dot from "../dot.svg";
import { Ready } from "../ready";
import "../style.css";
export const metadata = { metadataBase: new URL(env.NEXT_PUBLIC_SITE), title: env.NEXT_PUBLIC_STAGE, alternates: { canonical: "/" } };
export const generateStaticParams = () => [{ locale: "en" }, { locale: "de" }];
export default async function Layout({ children, params }) {
  setRequestLocale((await params).locale);
  return <html><body><NextIntlClientProvider><Image src={dot} alt="" priority />{children}<Ready /></NextIntlClientProvider></body></html>;
}`,
  "app/[locale]/page.js": `import { getTranslations, setRequestLocale } from "next-intl/server";
import { env } from "../../env";
export default async function Page({ params }) {
  setRequestLocale((await params).locale);
  const { title } = await (await fetch(env.CMS_URL + "/home", { headers: { token: env.CMS_TOKEN } })).json();
  return <main>{(await getTranslations())("hello", { stage: env.NEXT_PUBLIC_STAGE })} {title}</main>;
}`,
  "app/[locale]/posts/[slug]/page.js": `import { setRequestLocale } from "next-intl/server";
import { MDXRemote } from "next-mdx-remote/rsc";
import { env } from "../../../../env";
import { slugs, source } from "../../../../lib/posts";
export const dynamicParams = false;
export const generateStaticParams = () => slugs().map((slug) => ({ slug }));
export default async function Page({ params }) {
  const { locale, slug } = await params;
  setRequestLocale(locale);
  return <main><MDXRemote source={await source(slug)} components={{ Stage: () => env.NEXT_PUBLIC_STAGE }} /></main>;
}`,
  "app/sitemap.js": `import { env } from "../env";
import { slugs } from "../lib/posts";
export default () => slugs().map((slug) => ({ url: \`\${env.NEXT_PUBLIC_SITE}/posts/\${slug}\` }));`,
  "app/opengraph-image.js": `import { ImageResponse } from "next/og";
import { env } from "../env";
export const size = { width: 120, height: 60 };
export default () => new ImageResponse(<div style={{ display: "flex" }}>{env.NEXT_PUBLIC_STAGE}</div>, size);`,
};

const look = (t, url, base) =>
  observe(
    t,
    url,
    [[base || "/", "#post"], [`${base}/de`, "#post"], [`${base}/posts/second`]],
    [
      ...[
        "/sitemap.xml",
        "/opengraph-image",
        "/api/x",
        "/logo.svg",
        "/en",
        "/de/",
        "/posts/none",
      ].map((it) => base + it),
      "/built",
    ],
  );

test("an app with the usual libraries equals its rebuild", async (t) => {
  const dir = await app(t, "next-libraries", FILES);
  const build = await next("next-libraries", "build");
  const content = await cms(t);
  const values = async (stage) => ({
    CMS_URL: content.url,
    DATABASE_URL: `postgres://canary-${stage}@db.invalid/app`,
    NEXT_PUBLIC_SITE: `https://${stage}.test`,
    NEXT_PUBLIC_STAGE: stage,
    NEXT_PUBLIC_API: await backend(t, stage),
  });
  const env = { ...(await values("build")), BASE_PATH: "/built", CMS_TOKEN: TOKEN };
  assert.doesNotMatch((await capture(build, { cwd: dir, env })).stderr, /^warning/m);
  const captured = deploy(t, dir);

  // Under 127.0.0.1, Next.js takes the rewrites of next-intl for another server's.
  const qa = { ...(await values("qa")), HOSTNAME: "localhost" };
  const base = "/team/shop";
  await run(build, { cwd: dir, env: { ...qa, BASE_PATH: base, CMS_TOKEN: TOKEN } });
  const plain = deploy(t, dir);
  const oracle = await startServer(t, plain.command, { cwd: plain.root, env: qa });
  const expected = await look(t, oracle.url, base);
  const { hydrated, errors, wasClientSide, headers } = expected[`${base}/de`];
  assert.deepEqual(hydrated.content, ["Hallo von qa built posts", "qa qa post"]);
  assert.deepEqual([errors, wasClientSide, headers["x-nextjs-cache"]], [[], true, "HIT"]);
  assert.match(expected[`${base}/opengraph-image`].body, /^.PNG/);

  async function lookAtCapture(t, base, flags, env) {
    content.heard.length = 0;
    const server = await startReadOnly(t, captured, flags, { ...qa, ...env });
    const seen = await look(t, server.url, base);
    assert.deepEqual(content.heard, []);
    const warnings = ({ heard }) => new Set(heard.stderr.match(/(\w*warning|unbake):.*/gi));
    assert.deepEqual(warnings(server), warnings(oracle));
    return seen;
  }

  await t.test("under another base path", async (t) => {
    assert.deepEqual(await lookAtCapture(t, base, [], { BASE_PATH: base }), expected);
  });

  await t.test("under none, with the rebuild's taken out", async (t) => {
    const seen = await lookAtCapture(t, "", ["--base-path", "/"]);
    // next-intl rewrites more paths under a base path, and the app answers only below it.
    const moved = (results) => {
      const text = JSON.stringify(
        { ...results, "/built": results["/built"].status },
        (key, value) => (key === "x-middleware-rewrite" ? undefined : value),
      );
      return JSON.parse(text.replace(/\/team\/shop\/?/g, "/"));
    };
    assert.deepEqual(moved(seen), moved(expected));
  });
});
