import assert from "node:assert/strict";
import { test } from "node:test";
import { unbake } from "../support/commands.js";
import { app, readTree } from "../support/folders.js";
import { CANARY, capture } from "./differential.js";
import { fixedIn, problems, visit } from "./small-app.js";
import { AWKWARD } from "./sources.js";

test("Docusaurus names what it compiles in or prerenders, and the rest follows", async (t) => {
  const dir = await app(t, "docusaurus", {
    "package.json": '{ "name": "site", "browserslist": ["last 1 chrome version"] }',
    "docusaurus.config.js": `const { env } = process;
      const table = { "process.env.API": JSON.stringify(env.API), "process.env.BETA": JSON.stringify(env.BETA) };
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
        useEffect(() => window.mounted([process.env.API, customFields.support]), []);
        return <p>
          <script dangerouslySetInnerHTML={{ __html: "results = new Promise((it) => (mounted = it))" }} />
          {process.env.BETA === "on" ? "Beta" : "Stable"}
        </p>;
      }`,
  });
  const command = ["node", "../node_modules/.bin/docusaurus", "build", "--no-minify"];
  const env = {
    SUPPORT: "built",
    BETA: "on",
    NO_UPDATE_NOTIFIER: "1",
    DOCUSAURUS_NO_PERSISTENT_CACHE: "1",
  };
  const { site, manifest, stderr } = await capture(t, dir, command, { out: "build", env });
  assert.doesNotMatch(stderr, /warning:/);
  const compiles = (key) => `Docusaurus compiles \`${key}\` of its config into scripts and pages`;
  assert.deepEqual(fixedIn(manifest), {
    BETA: "a page read it while it was prerendered, so its HTML keeps the old value",
    EDITION: compiles("customFields.isPaid"),
    SITE_URL: compiles("url"),
    SUPPORT: compiles("customFields.support"),
  });
  for (const [name, bytes] of Object.entries(readTree(site))) {
    assert.ok(!bytes.includes(CANARY), name);
  }

  const { results, text } = await visit(t, site, { API: AWKWARD }, { at: "/docs/" });
  assert.deepEqual([results, text], [[AWKWARD, "built"], "Beta"]);
  assert.match(await problems(site, { SUPPORT: "qa" }, 1), /error.*SUPPORT.*customFields\.support/);
  assert.match(await problems(site, { BETA: "off" }), /warning.*BETA.*prerendered/);
  const moved = await unbake(["check", site, "--base-path", "/other"], { status: 1 });
  assert.match(moved.stderr, /\/docs\//);
});
