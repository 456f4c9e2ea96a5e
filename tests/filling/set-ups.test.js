// The usual set-ups with placeholders, templates and generated files, where no framework is needed.

import assert from "node:assert/strict";
import path from "node:path";
import { test } from "node:test";
import { newPage } from "../support/chromium.js";
import { run } from "../support/commands.js";
import { app, folder } from "../support/folders.js";
import { AWKWARD, config, hosts, results, underEachHost } from "./hosts.js";

const page = (body) => `<!doctype html><meta charset="utf-8">${body}`;

/** Expects the app in `built` to give `expected` under both hosts. */
const gives = (t, built, options, expected) =>
  underEachHost(t, built, async (t, launch) => {
    const { url, heard } = await launch({ ...options, env: { DB_URL: "canary", ...options.env } });
    const visitor = await newPage(t);
    assert.deepEqual(await results(visitor, `${url}/deep/link`), expected);
    assert.deepEqual(visitor.errors, []);
    assert.doesNotMatch(heard.output, /canary/);
  });

test("placeholders of four shapes in a minified bundle", async (t) => {
  const dir = await app(t, "vite8", {
    "index.html": page(`<title>%VITE_A%</title><script type="module" src="/main.js"></script>`),
    "main.js": `const env = import.meta.env;
      window.results = [
        document.title, import.meta.env.VITE_A + "/v1", \`key_\${import.meta.env.VITE_B}\`,
        env.VITE_C, import.meta.env.VITE_D, import.meta.env.VITE_OPTIONAL,
      ];`,
    ".env": `VITE_A=BAKED_VITE_A\nVITE_B=VITE_B_PLACEHOLDER\nVITE_C=NGINX_REPLACE_API_HOST
      VITE_D=__VITE_D__\nVITE_OPTIONAL=BAKED_VITE_OPTIONAL`,
  });
  await run(["npx", "vite", "build"], { cwd: dir });
  const args = config(
    t,
    `placeholders = ["BAKED_{name}", "{name}_PLACEHOLDER", "NGINX_REPLACE_{name}", "__{name}__"]
     vars.API_HOST.required = true`,
  );
  const [a, b, c, d] = [..."abcd"].map((letter) => letter + AWKWARD);
  const env = { VITE_A: a, VITE_B: b, API_HOST: c, VITE_D: d };
  await gives(t, path.join(dir, "dist"), { args, env }, [a, `${a}/v1`, `key_${b}`, c, d, ""]);
  await underEachHost(t, path.join(dir, "dist"), (_, launch) =>
    assert.rejects(launch({ args }), /ended early[^]*API_HOST/),
  );
});

test("a generated env-config.js, with defaults", (t) => {
  const built = folder(t, {
    "env-config.js": "window.API_URL = 'for development'",
    "index.html": page(`<script src="/env-config.js"></script><script src="/object.js"></script>
      <script>window.results = [API_URL, THEME, window._env_]</script>`),
  });
  const args = config(
    t,
    `[[publish]]
     path = "/env-config.js"
     global = "window"
     values = { API_URL = "\${API_URL}", THEME = "\${THEME:-light}" }
     [[publish]]
     path = "/object.js"
     global = "window._env_"`,
  );
  const env = { API_URL: AWKWARD, REACT_APP_A: "a" };
  return gives(t, built, { args, env }, [AWKWARD, "light", { REACT_APP_A: "a" }]);
});

test("a JSON endpoint with renamed keys", (t) => {
  const built = folder(t, {
    "index.html": page(
      `<script>window.results = fetch("/api/config").then((it) => it.json())</script>`,
    ),
  });
  const args = config(t, `[[publish]]\npath = "/api/config"\nvalues = { apiUrl = "\${API_URL}" }`);
  return gives(t, built, { args, env: { API_URL: AWKWARD } }, { apiUrl: AWKWARD });
});

test("JSON in a data block, and as code", (t) => {
  const built = folder(t, {
    "index.html": page(`<script type="application/json" id="data">$FRONTEND_ENV</script>
      <script>window.SERVER_DATA = __SERVER_DATA__; window.results = [JSON.parse(data.text), SERVER_DATA]</script>`),
  });
  const args = config(
    t,
    `replace = [
       { token = "$FRONTEND_ENV", value = "\${FRONTEND_ENV}" },
       { token = "__SERVER_DATA__", value = "\${SERVER_DATA:-null}" },
     ]`,
  );
  const [first, second] = [{ text: AWKWARD }, [1, { [AWKWARD]: true }]];
  const env = { FRONTEND_ENV: JSON.stringify(first, null, 2), SERVER_DATA: JSON.stringify(second) };
  return gives(t, built, { args, env }, [first, second]);
});

test("a comment replaced by raw object members", (t) => {
  const built = folder(t, {
    "config.js": "window.results = {\n  kept: 1,\n  //GLOBAL_CONFIG_TOKEN\n};",
    "index.html": page(`<script src="/config.js"></script>`),
  });
  const args = config(
    t,
    `[[replace]]\ntoken = "//GLOBAL_CONFIG_TOKEN"\nvalue = "\${GLOBAL_CONFIG:-}"\nraw = true`,
  );
  const env = { GLOBAL_CONFIG: "api: '/a&b',\nretries: 1 + 2," };
  return gives(t, built, { args, env }, { kept: 1, api: "/a&b", retries: 3 });
});

test("envsubst's templates: a script beside its development copy, and the page", (t) => {
  const built = folder(t, {
    "assets/env.js": "window.env = 'for development'",
    "assets/env.template.js": `(function (window) {
      const VERSION = "v1", join = (host) => \`\${host}/\${VERSION}\`;
      window["env"] = ["\${API_URL}", '$apiKey', \`\${API_URL}\`, \${DEBUG}, '$SSO' || "none", join("h")];
    })(this);`,
    "index.html": page(`<title>$TITLE</title><script src="/assets/env.js"></script>
      <script>const $el = document.querySelector("title");
        window.results = fetch("/assets/env.template.js").then((it) => [it.status, $el.text, ...env])</script>`),
  });
  const args = ["--templates", "assets/env.template.js", "--templates", "index.html"];
  const env = {
    API_URL: AWKWARD,
    apiKey: AWKWARD,
    TITLE: AWKWARD,
    DEBUG: "true",
    VERSION: "canary",
  };
  const expected = [404, AWKWARD, AWKWARD, AWKWARD, AWKWARD, true, "none", "h/v1"];
  return underEachHost(t, built, async (t, launch) => {
    const { url } = await launch({ args, env });
    assert.deepEqual(await results(await newPage(t), `${url}/deep/link`), expected);
  });
});

test("typed and nested settings, all public variables, and JSON spelled in the config", (t) => {
  const built = folder(t, {
    "index.html": page(`<script src="/env.js"></script>
      <script>window.results = [settings, __PUBLIC__, JSON.parse('__PATHS__')]</script>`),
  });
  const args = config(
    t,
    `vars.RETRIES.type = "number"
     replace = [
       { token = "__PUBLIC__", all_public = true },
       { token = "__PATHS__", value = '{"dir":"\${VITE_DIR}"}' },
     ]
     [[publish]]
     path = "/env.js"
     global = "settings"
     typed = true
     values = { debug = false, api = { retries = "\${RETRIES}", dirs = ["\${VITE_DIR}"] } }`,
  );
  const dir = `C:\\temp\\new ${AWKWARD}`;
  const settings = { debug: false, api: { retries: 3, dirs: [dir] } };
  const env = { RETRIES: "3", VITE_DIR: dir };
  return gives(t, built, { args, env }, [settings, { VITE_DIR: dir }, { dir }]);
});

test("a page and a script in UTF-16", (t) => {
  const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le");
  const built = folder(t, {
    "a.js": utf16(`window.results = [document.title, "ü BAKED_VITE_A"]`),
    "index.html": utf16(
      `<!doctype html><title>é BAKED_VITE_B</title><script src="/a.js"></script>`,
    ),
  });
  const options = {
    args: ["--placeholder", "BAKED_{name}"],
    env: { VITE_A: AWKWARD, VITE_B: "b" },
  };
  return gives(t, built, options, ["é b", `ü ${AWKWARD}`]);
});

test("a nonce that is spelled like a reference outlives its template", async (t) => {
  const built = folder(t, {
    _headers: "/*\n  Content-Security-Policy: script-src 'nonce-$CSP_NONCE'",
    "index.html": page(`<script nonce="$CSP_NONCE">window.results = "$TITLE"</script>
      <script>window.results = "not allowed"</script>`),
  });
  const args = ["--templates", "index.html", "--csp-nonce", "$CSP_NONCE"];
  const { url } = await hosts.serve(t, built, { args, env: { TITLE: "a" } });
  assert.equal(await results(await newPage(t), url), "a");
});
