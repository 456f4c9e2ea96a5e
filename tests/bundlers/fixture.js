// The one app that every bundler builds. It reads variables in every way we know of, in its page, a
// lazy chunk, a dependency and workers, and leaves what it found in `window.results`.

import assert from "node:assert/strict";
import { manualSays } from "../docs/abilities.js";
import { read } from "../support/manual.js";
import { readTree } from "../support/folders.js";
import { differential } from "./differential.js";
import { AWKWARD, picture, probes, worker } from "./sources.js";

/** Reads that spell a variable's name out. FLAG gets set, BLANK gets empty, and NEVER stays unset. */
const namedReads = (env, p) => {
  const tested = (it) => `{
    branch: (() => { if (${it} === "on") return "on"; return "off"; })(),
    chosen: (() => {
      switch (${it}) { case "on": return 1; case "": return 2; default: return 3; }
    })(),
    negated: !${it},
    ternary: ${it} ? ${env}.${p}TEXT : ${env}.${p}URL,
    or: ${it} || "fallback",
    nullish: ${it} ?? "fallback",
    type: typeof ${it},
    isUnset: typeof ${it} === "undefined",
    optional: ${it}?.toUpperCase(),
    template: \`<\${${env}.${p}URL}/\${${it}}>\`,
  }`;
  return `
  flag: ${tested(`${env}.${p}FLAG`)},
  blank: ${tested(`${env}.${p}BLANK`)},
  never: ${tested(`${env}.${p}NEVER`)},
  text: ${env}.${p}TEXT,
  bracket: ${env}["${p}URL"],
  number: Number(${env}.${p}NUMBER) + 1,
  plus: ${env}.${p}NUMBER + 1,
  secure: ${env}.${p}URL.startsWith("https:"),
  length: ${env}.${p}URL.length,
  json: JSON.parse(${env}.${p}JSON || "null"),
  reference: ${env}.${p}DERIVED,
  // ${env}.${p}IN_COMMENT
  mention: "${env}.${p}TEXT" + ' %${p}TEXT% "unbake:DB_URL"',`;
};

/** Reads that need the env object itself. */
const objectReads = (env, p) => `
  destructured: (() => {
    const { ${p}TEXT: text, ${p}BLANK: blank = "default", ${p}NEVER: never = "default" } = ${env};
    return [text, blank, never];
  })(),
  optionalObject: ${env}?.${p}URL,
  computed: ${env}[["${p}TE", "XT"].join(String(window.nothing || ""))],
  aliased: (() => { const alias = ${env}; return alias.${p}URL; })(),
  has: ["${p}FLAG" in ${env}, "${p}BLANK" in ${env}, "${p}NEVER" in ${env}],
  whole: Object.entries(${env}).filter(([name]) => !name.startsWith("WDS_")).sort(),
  private: ${env}.DB_URL,`;

/** The variables that the app names, without their prefix. */
export const NAMES = "TEXT FLAG BLANK NEVER URL NUMBER JSON TITLE DERIVED".split(" ");

const prefixed = (p, values) =>
  Object.fromEntries(Object.entries(values).map(([name, value]) => [p + name, value]));

/** What the build sees, as the `buildEnv` of a tool that reads no .env file. */
export const defaults = (p) =>
  prefixed(p, { URL: "http://default.test", NUMBER: "41", TITLE: "Default", BLANK: "built" });

const dotenv = (p) =>
  Object.entries({
    ...defaults(p),
    API_HOST: "built.test",
    ORIGIN: "https://${API_HOST}",
    [`${p}DERIVED`]: "${ORIGIN}/v1",
  })
    .map((entry) => `${entry.join("=")}\n`)
    .join("");

/** Each costs a rebuild. Values in HTML stay plain: a rebuild does not escape them, and we do. */
export const environments = (p, { basePath = "/x/two" } = {}) => ({
  "nothing set": {},
  "other values": {
    ...prefixed(p, {
      TEXT: AWKWARD,
      FLAG: "on",
      BLANK: "",
      URL: "https://h.test/?a=1&b=2",
      NUMBER: "0x10",
      JSON: '{"a":[1,"</script>"]}',
      TITLE: "Größe 😀",
      UNREAD: "only in the whole object",
    }),
    API_HOST: "started.test",
    ...(basePath && { PUBLIC_URL: basePath }),
  },
});

const WORKERS = [
  'ask(new Worker(new URL("./worker.js", import.meta.url), { type: "module" }))',
  'ask(new SharedWorker(new URL("./shared.js", import.meta.url), { type: "module" }))',
];

/**
 * The app's files. Its entry is src/fixture.js; the page and the config are the bundler's own.
 *
 *     env, prefix   how the bundler spells the env object, and its public prefix
 *     hasObject     false if only `env.NAME` is defined, and not `env` itself
 *     hasDotenv     false if the tool reads no .env file with references: give it `defaults`
 *     hasAssets     false if scripts cannot import pictures and styles
 *     isCommonJs    whether the dependency is
 *     imports       code for the top of the entry
 *     page          more members of the results, as code: `base: import.meta.env.BASE_URL,`
 *     workers       from the usual list, the expressions that each give one worker's answer
 *
 * `check` rules out that the rebuild and the captured build are equally broken.
 */
export function fixture(options) {
  const { env, prefix: p, imports = "", page = "", isCommonJs } = options;
  const { hasObject = true, hasDotenv = true, hasAssets = true } = options;
  const workers = options.workers?.(WORKERS) ?? WORKERS;
  const forAssets = (code) => (hasAssets ? code : "");
  const files = {
    ...(hasDotenv && { ".env": dotenv(p) }),
    "node_modules/reader/package.json": '{ "name": "reader", "version": "1.0.0" }',
    "node_modules/reader/index.js": `${isCommonJs ? "exports." : "export const "}fromDependency = ${env}.${p}FLAG === "on";`,
    "src/reads.js": `export const reads = {${namedReads(env, p)}${hasObject ? objectReads(env, p) : ""}\n};`,
    "src/probes.js": probes,
    "src/picture.svg": picture(7),
    "src/main.css": ".main { background: url(./picture.svg) }",
    "src/lazy.css": ".lazy { background: url(./picture.svg) }",
    "src/lazy.js": `${forAssets('import "./lazy.css";')} export default ${env}.${p}FLAG === "on";`,
    "src/worker.js": worker(env, p),
    "src/shared.js": worker(env, p, "value.push(1);"),
    "src/fixture.js": `
      import { fromDependency } from "reader";
      import { reads } from "./reads.js";
      import { ask, askService, asset, background } from "./probes.js";
      ${forAssets('import picture from "./picture.svg"; import "./main.css";')}
      ${imports}
      window.results = (async () => {
        const page = {
          reads, fromDependency,
          lazy: (await import("./lazy.js")).default,
          ${forAssets('assets: await Promise.all([asset(picture), background("main"), background("lazy")]),')}
          ${page}
        };
        await window.startingWorkers();
        return { ...page, workers: [${workers.map((it) => `await ${it}`)}] };
      })();`,
  };

  function check({ results }, given) {
    const [text, isOn] = [given[`${p}TEXT`] ?? "(undefined)", given[`${p}FLAG`] === "on"];
    const { reads, lazy, fromDependency } = results;
    assert.deepEqual(
      [
        reads.text,
        reads.flag.branch,
        reads.blank.nullish,
        reads.never.chosen,
        lazy,
        fromDependency,
      ],
      [text, isOn ? "on" : "off", given[`${p}BLANK`] ?? "built", 3, isOn, isOn],
    );
    if (hasDotenv) assert.equal(reads.reference, `https://${given.API_HOST ?? "built.test"}/v1`);
    assert.deepEqual(
      results.workers.map(([answer]) => answer),
      workers.map(() => text),
    );
  }
  return { files, check, environments: environments(p) };
}

/**
 * The whole suite for `options.dir`, which holds `app.files`. The options are `differential`'s.
 * Code that prints DEAD CODE must be dropped, and no variable may be fixed but `options.fixed`.
 */
export async function behavesAsRebuilt(t, app, options) {
  const { check, environments } = app;
  const captured = await differential(t, { check, environments, ...options });
  for (const [name, bytes] of Object.entries(readTree(captured.site))) {
    if (name.endsWith(".js")) assert.ok(!bytes.includes("DEAD CODE"), name);
  }
  const { vars } = captured.manifest;
  const names = Object.keys(vars);
  assert.deepEqual(
    names.filter((name) => vars[name].fixed || name.endsWith("IN_COMMENT")),
    options.fixed ?? [],
  );
  const { framework, fixedBase, prerendered } = captured.manifest;
  manualSays(JSON.parse(read(`npm/src/frameworks/${framework}.json`)).name, {
    Values: true,
    "Base path": !fixedBase,
    "Needs Node": Boolean(prerendered),
  });
  return captured;
}
