import assert from "node:assert/strict";
import { test } from "node:test";
import { unbake } from "../support/commands.js";
import { app } from "../support/folders.js";
import { NAMES, behavesAsRebuilt, defaults, fixture } from "./fixture.js";
import { fixedIn, problems } from "./small-app.js";

test("Docusaurus names what it compiles in or prerenders, and the rest follows", async (t) => {
  const reads = fixture({
    env: "process.env",
    prefix: "",
    hasObject: false,
    hasDotenv: false,
    hasAssets: false,
    // They fail in a plain build too.
    workers: () => [],
  });
  const dir = await app(t, "docusaurus", {
    ...reads.files,
    "package.json": '{ "name": "site", "browserslist": ["last 1 chrome version"] }',
    "docusaurus.config.js": `const { env } = process;
      const names = ${JSON.stringify([...NAMES, "BETA"])};
      const table = Object.fromEntries(names.map((it) => ["process.env." + it, JSON.stringify(env[it])]));
      export default {
        title: "Site", url: env.SITE_URL || "https://built.test", baseUrl: "/docs/", baseUrlIssueBanner: false,
        onBrokenLinks: "ignore",
        customFields: { support: env.SUPPORT, isPaid: env.EDITION === "paid" },
        plugins: ["@docusaurus/plugin-content-pages", () => ({
          name: "variables",
          configureWebpack: (config, isServer, { currentBundler }) => ({
            plugins: [new currentBundler.instance.DefinePlugin(table)],
          }),
        })],
      };`,
    "src/pages/index.js": `import { useEffect } from "react";
      import useDocusaurusContext from "@docusaurus/useDocusaurusContext";
      export default function Home() {
        const { customFields } = useDocusaurusContext().siteConfig;
        useEffect(() => void import("../fixture.js").then(() => window.mounted(window.results)), []);
        return <p>
          <script dangerouslySetInnerHTML={{ __html: "results = new Promise((it) => (mounted = it))" }} />
          {process.env.BETA === "on" ? "Beta" : "Stable"} {customFields.support}
        </p>;
      }`,
  });
  const quick = { NO_UPDATE_NOTIFIER: "1", DOCUSAURUS_NO_PERSISTENT_CACHE: "1" };
  const { site, manifest, stderr } = await behavesAsRebuilt(t, reads, {
    dir,
    command: ["node", "../node_modules/.bin/docusaurus", "build", "--no-minify"],
    out: "build",
    buildEnv: { ...defaults(""), ...quick, SUPPORT: "built", BETA: "on" },
    environments: {
      "other values": { ...reads.environments["other values"], PUBLIC_URL: "/docs" },
    },
    pages: ["/"],
    fixed: ["BETA", "EDITION", "SITE_URL", "SUPPORT"],
  });
  assert.doesNotMatch(stderr, /warning:/);
  const compiles = (key) => `Docusaurus compiles \`${key}\` of its config into scripts and pages`;
  assert.deepEqual(fixedIn(manifest), {
    BETA: "a page read it while it was prerendered, so its HTML keeps the old value",
    EDITION: compiles("customFields.isPaid"),
    SITE_URL: compiles("url"),
    SUPPORT: compiles("customFields.support"),
  });
  assert.match(await problems(site, { SUPPORT: "qa" }, 1), /error.*SUPPORT.*customFields\.support/);
  assert.match(await problems(site, { BETA: "off" }), /warning.*BETA.*prerendered/);
  const moved = await unbake(["check", site, "--base-path", "/other"], { status: 1 });
  assert.match(moved.stderr, /\/docs\//);
});
