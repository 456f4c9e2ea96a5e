// Source files that read variables in every way we know of, for any bundler.

import assert from "node:assert/strict";

export const AWKWARD = `a"b'c\`d\\e $& \${x} </script><!-- %s é😀\u2028\nend|#&`;

/** `env` is how the bundler spells the env object, and `p` is its prefix. */
export const reads = (env, p) => `
const { ${p}TEXT: destructured, ${p}NEVER: missing = "default" } = ${env};
let branch = "off";
if (${env}.${p}FLAG === "on") branch = "on";
let chosen;
switch (${env}.${p}FLAG) {
  case "on": chosen = 1; break;
  case "": chosen = 2; break;
  case undefined: chosen = 3; break;
  default: chosen = 4;
}
const key = ["${p.slice(0, 2)}", "${p.slice(2)}TEXT"].join(String(window.nothing || ""));
const alias = ${env};
export const reads = {
  branch, chosen, destructured, missing,
  text: ${env}.${p}TEXT,
  negated: !${env}.${p}FLAG,
  ternary: ${env}.${p}FLAG ? ${env}.${p}TEXT : ${env}.${p}URL,
  or: ${env}.${p}FLAG || "fallback",
  nullish: ${env}.${p}FLAG ?? "fallback",
  type: typeof ${env}.${p}FLAG,
  isUnset: typeof ${env}.${p}FLAG === "undefined",
  number: Number(${env}.${p}NUMBER) + 1,
  plus: ${env}.${p}NUMBER + 1,
  secure: ${env}.${p}URL.startsWith("https:"),
  length: ${env}.${p}URL.length,
  optional: ${env}.${p}FLAG?.toUpperCase(),
  optionalObject: ${env}?.${p}URL,
  json: JSON.parse(${env}.${p}JSON || "null"),
  template: \`<\${${env}.${p}URL}/\${${env}.${p}FLAG}>\`,
  bracket: ${env}["${p}TEXT"],
  computed: ${env}[key],
  aliased: alias.${p}URL,
  has: "${p}FLAG" in ${env},
  whole: Object.entries(${env}).filter(([name]) => !name.startsWith("WDS_")).sort(),
  reference: ${env}.${p}DERIVED,
  private: ${env}.DB_URL,
  // ${env}.${p}IN_COMMENT
  mention: "${env}.${p}TEXT" + ' %${p}TEXT% "unbake:DB_URL"',
};
`;

export const dotenv = (p) => `${p}URL=http://default.test
${p}NUMBER=41
${p}TITLE=Default
API_HOST=built.test
ORIGIN=https://\${API_HOST}
${p}DERIVED=\${ORIGIN}/v1
`;

/** Values in HTML stay plain here: a rebuild does not escape them, and we do. */
export const environments = (p) => ({
  "nothing set": {},
  "awkward values": {
    [`${p}TEXT`]: AWKWARD,
    [`${p}FLAG`]: "on",
    [`${p}URL`]: "https://h.test/?a=1&b=2",
    [`${p}NUMBER`]: "0x10",
    [`${p}JSON`]: '{"a":[1,"</script>"]}',
    [`${p}TITLE`]: "Größe 😀",
    [`${p}UNREAD`]: "only in the whole object",
    API_HOST: "started.test",
  },
  "empty values, under a base path": {
    [`${p}TEXT`]: "",
    [`${p}FLAG`]: "",
    [`${p}JSON`]: "",
    PUBLIC_URL: "/x/two",
  },
});

export function checkReads(seen, env, p) {
  assert.equal(seen.text, env[`${p}TEXT`] ?? "(undefined)");
  assert.equal(seen.branch, env[`${p}FLAG`] === "on" ? "on" : "off");
  assert.equal(seen.reference, `https://${env.API_HOST ?? "built.test"}/v1`);
}

/** Too large for any bundler to inline. */
export const picture = (width) =>
  `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="1"><desc>${"x".repeat(12_000)}</desc></svg>`;

/** A worker of any kind that answers with what it read on its first line. */
export const worker = (
  env,
  p,
  more = "",
) => `const value = [${env}.${p}TEXT, ${env}.${p}FLAG === "on"];
${more}
self.onconnect = (event) => event.ports[0].postMessage(value);
self.onmessage = (event) => event.source.postMessage(value);
if (self.postMessage) self.postMessage(value);
`;

/** Browser code for asking workers and checking assets. */
export const probes = `
export const ask = (worker) => new Promise((resolve) => {
  (worker.port || worker).onmessage = (event) => resolve(event.data);
  worker.onerror = (event) => resolve("failed: " + event.message);
});
export async function askService(registering) {
  const registration = await registering;
  const worker = registration.installing || registration.waiting || registration.active;
  return new Promise((resolve) => {
    navigator.serviceWorker.onmessage = (event) => resolve(event.data);
    worker.postMessage("");
  });
}
export async function asset(url) {
  const folder = new URL(url, location.href).pathname.replace(/[^/]*$/, "");
  return [folder, url.startsWith("/"), (await fetch(url)).headers.get("content-type").split(";")[0]];
}
export function background(name) {
  const element = document.body.appendChild(document.createElement("div"));
  element.className = name;
  return asset(getComputedStyle(element).backgroundImage.slice(5, -2));
}
`;

/** A CommonJS or ES module dependency that reads a variable. */
export const dependency = (code) => ({
  "node_modules/reader/package.json":
    '{ "name": "reader", "version": "1.0.0", "main": "index.js" }',
  "node_modules/reader/index.js": code,
});
