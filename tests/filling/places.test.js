// For any Unicode value and each kind of place, Chromium reads the value back.

import assert from "node:assert/strict";
import { test } from "node:test";
import { newPage } from "../support/chromium.js";
import { serve } from "../support/commands.js";
import { folder } from "../support/folders.js";
import { results } from "./hosts.js";

const PIECES = [
  ...`"'\`\\<>&$(){}[]/*+?.^|=;:#%- \n\r\t\f\x01\x7f\x85\xa0\u2028\ufeffaA0`,
  ...["</script>", "</style>", "</title>", "<!--", "-->", "]]>", "${", "*/", "&amp;", "\\u0041"],
  "BAKED_VITE_0",
];

/** Seeded, so that a failure can be repeated. */
function values(count) {
  let seed = 4;
  const below = (limit) => (seed = (seed * 48271) % 0x7fffffff) % limit;
  const anyCharacter = () => String.fromCodePoint(1 + below(below(2) ? 0x2fff : 0x10fffe));
  const piece = () => (below(4) ? PIECES[below(PIECES.length)] : anyCharacter().toWellFormed());
  return Array.from({ length: count }, () => Array.from({ length: below(9) }, piece).join(""));
}

/** Code that gives the value of the token `T`. */
const CODE = [
  `"T"`,
  `'T'`,
  "`T`",
  "`$T${''}`.slice(1)",
  `JSON.parse('{"k":"T"}').k`,
  `JSON.parse("[\\"T\\"]")[0]`,
  `eval("'T'")`,
  `/* T */ "T"`,
  `/^T$/.exec("T")[0]`,
  `/^T$/u.exec("T")[0]`,
];

/** Markup, and code that gives the value from its element `it`. */
const MARKUP = [
  ["<p>T</p>", "it.textContent"],
  ["<pre>T</pre>", "it.textContent"],
  ["<textarea>T</textarea>", "it.textContent"],
  ["<p>&T</p>", "it.textContent.slice(1)"],
  ["<p><!-- T -->T</p>", "it.textContent"],
  [`<p title="T"></p>`, "it.title"],
  [`<p title='T'></p>`, "it.title"],
  [`<p title=T lang=en></p>`, "it.title"],
  [`<p onclick="return 'T'"></p>`, "it.onclick()"],
  [`<p data-x='{"k":"T"}'></p>`, "JSON.parse(it.dataset.x).k"],
  [`<script type="application/json">["T"]</script>`, "JSON.parse(it.text)[0]"],
  [`<script>document.currentScript.value = "T"</script>`, "it.value"],
  [`<svg><text>T</text></svg>`, "it.textContent"],
  [`<style>@namespace "T";</style>`, "it.sheet.cssRules[0].namespaceURI"],
  [`<style>@namespace url(T);</style>`, "it.sheet.cssRules[0].namespaceURI"],
];

test("a value arrives intact in each kind of place", async (t) => {
  const all = values(150);
  // XML 1.0 has no way to write these.
  // eslint-disable-next-line no-control-regex
  const fitsXml = (value) => !/[\0-\x08\v\f\x0e-\x1f\ufffe\uffff]/.test(value);
  const each = (text, keep = () => true) =>
    all.flatMap((value, at) => (keep(value) ? text.replace(/\bT\b/g, `BAKED_VITE_${at}`) : []));
  const markup = MARKUP.map(([html], at) => `<div id="m${at}">${each(html).join("")}</div>`);
  const dir = folder(t, {
    "index.html": `<!doctype html><meta charset="utf-8"><link rel="stylesheet" href="a.css">
      ${markup.join("")}<script type="module" src="a.js"></script>`,
    "a.json": `[${each(`"T"`)}]`,
    "a.css": each(`@namespace 'T';`).join(""),
    "a.svg": `<svg>${each(`<g a="T"><a>T</a><b><![CDATA[T]]></b></g>`, fitsXml).join("")}</svg>`,
    "a.js": `
      const text = async (url) => (await fetch(url)).text();
      const svg = new DOMParser().parseFromString(await text("a.svg"), "text/xml");
      const inSvg = (name, read) => [...svg.querySelectorAll(name)].map(read);
      window.results = {
        any: [
          ${CODE.map((code) => `[${each(code)}]`)},
          ${MARKUP.map(([, read], at) => `[...m${at}.children].map((it) => ${read})`)},
          JSON.parse(await text("a.json")),
          [...document.styleSheets[0].cssRules].map((it) => it.namespaceURI),
        ],
        xml: [inSvg("g", (it) => it.getAttribute("a")), ...["a", "b"].map((name) => inSvg(name, (it) => it.textContent))],
      };`,
  });
  const env = Object.fromEntries(all.map((value, at) => [`VITE_${at}`, value]));
  const { url } = await serve(t, [dir, "--placeholder", "BAKED_{name}"], { cwd: dir, env });
  const seen = await results(await newPage(t), url);
  const places = [...CODE, ...MARKUP.map(([html]) => html), "a.json", "a.css"];
  places.forEach((place, at) => assert.deepEqual({ [place]: seen.any[at] }, { [place]: all }));
  assert.deepEqual(seen.xml, Array(3).fill(all.filter(fitsXml)));
});
