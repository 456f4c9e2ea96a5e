// A variable that chooses a module keeps the build's value, since the bundle holds only that module.

import assert from "node:assert/strict";
import { test } from "node:test";
import { app, readTree } from "../support/folders.js";
import { capture } from "./differential.js";
import { RSBUILD, VITE, WEBPACK_4, fixedIn, problems, smallApp, visit } from "./small-app.js";

const CRA = {
  p: "REACT_APP_",
  command: ["node", "../node_modules/react-scripts/scripts/build.js"],
  out: "build",
  title: "%REACT_APP_ADMIN%",
};
const TOOLS = {
  "react-scripts 5": { ...CRA, toolchain: "cra" },
  "react-scripts 4": { ...CRA, toolchain: "cra4", env: WEBPACK_4 },
  ...Object.fromEntries(
    [1, 2].map((version) => [
      `Rsbuild ${version}`,
      {
        p: "PUBLIC_",
        command: RSBUILD,
        toolchain: `rspack${version}`,
        title: "<%= process.env.PUBLIC_ADMIN %>",
      },
    ]),
  ),
};

for (const [name, { p, command, toolchain, title, ...options }] of Object.entries(TOOLS)) {
  test(`in ${name}, a variable that picks a module or its styles is fixed`, async (t) => {
    const read = `process.env.${p}`;
    const dir = await app(t, toolchain, {
      "package.json": '{ "name": "choices", "browserslist": ["last 1 chrome version"] }',
      ".env": `DISABLE_ESLINT_PLUGIN=true\nGENERATE_SOURCEMAP=false\n${p}DARK=false\n${p}BRAND=acme
        ${p}EDITION=oss\n${p}SETTINGS=./settings.json\n${p}MOCK=no\n${p}LANGUAGE=en\n${p}ADMIN=no`,
      "unbake.toml": `[vars.${p}ADMIN]\nbake = true\n`,
      "rsbuild.config.mjs": 'export default { html: { template: "public/index.html" } };',
      "public/index.html": `<!doctype html><title>${title}</title><body></body>`,
      "src/dark.js": `import "./dark.css";`,
      "src/dark.css": "body { background: black }",
      "src/brands/acme.css": "body { color: red }",
      "src/brands/zeta.css": "body { color: blue }",
      "src/settings.json": '{ "name": "loaded" }',
      "src/mocks.js": "window.mocked = true;",
      "src/languages/en.js": `export default "hello";`,
      "src/languages/de.js": `export default "hallo";`,
      "src/index.js": `
      if (${read}DARK === "true") require("./dark.js");
      require(\`./brands/\${${read}BRAND}.css\`);
      if (${read}EDITION === "enterprise") { require("./enterprise"); import("./enterprise/lazy"); }
      if (${read}MOCK === "yes") require("./mocks.js");
      if (${read}ADMIN === "yes") console.log("DEAD CODE");
      const { color, backgroundColor } = getComputedStyle(document.body);
      window.results = import(\`./languages/\${${read}LANGUAGE}.js\`).then((words) =>
        [color, backgroundColor, require(${read}SETTINGS).name, window.mocked, words.default]);`,
    });

    const { site, manifest } = await capture(t, dir, command, options);
    const chose = "it chose a module to bundle in src/index.js";
    assert.deepEqual(fixedIn(manifest), {
      [`${p}ADMIN`]: "`bake = true` compiles it in",
      ...Object.fromEntries(["BRAND", "DARK", "EDITION", "SETTINGS"].map((it) => [p + it, chose])),
    });
    assert.ok(!Object.values(readTree(site)).some((bytes) => bytes.includes("DEAD CODE")));
    const seen = await visit(t, site, { [`${p}MOCK`]: "yes", [`${p}LANGUAGE`]: "de" });
    assert.deepEqual(seen.results, ["rgb(255, 0, 0)", "rgba(0, 0, 0, 0)", "loaded", true, "hallo"]);
    assert.equal(seen.title, "no");
    assert.match(await problems(site, { [`${p}DARK`]: "true" }, 1), /_DARK.*fixed/);
  });
}

test("in Vite, a variable that names a module is fixed", async (t) => {
  const dir = await smallApp(t, {
    ".env": "VITE_MODULE=./one.js\nVITE_EDITION=oss\nVITE_PAGE=a\n",
    "one.js": "export default 1;",
    "pages/a.js": `export default "a";`,
    "pages/b.js": `export default "b";`,
    "main.js": `if (import.meta.env.VITE_EDITION === "paid") import("./missing.js");
      window.results = Promise.all([import(import.meta.env.VITE_MODULE), import(\`./pages/\${import.meta.env.VITE_PAGE}.js\`)])
        .then((all) => all.map((it) => it.default));`,
  });
  const { site, manifest } = await capture(t, dir, VITE);
  assert.deepEqual(Object.keys(fixedIn(manifest)), ["VITE_EDITION", "VITE_MODULE"]);
  assert.deepEqual((await visit(t, site, { VITE_PAGE: "b" })).results, [1, "b"]);
});
