// Generated .env files, read by the real dotenv and dotenv-expand and by unbake.

import assert from "node:assert/strict";
import { createRequire } from "node:module";
import path from "node:path";
import { test } from "node:test";
import { spawnSync } from "node:child_process";
import { binary } from "../support/commands.js";
import { folder, toolchain } from "../support/folders.js";

const require = createRequire(path.join(await toolchain("dotenv"), "index.js"));
const { parse } = require("dotenv");
const { expand } = require("dotenv-expand");

function generator(seed) {
  const below = (limit) => {
    seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
    return Math.floor((seed / 2 ** 32) * limit);
  };
  const pick = (...choices) => choices[below(choices.length)];
  const some = (most, make) => Array.from({ length: below(most + 1) }, make).join("");
  return { below, pick, some };
}

/** Reads many files in one run. Each has names of its own, so none hides another. */
function read(t, texts, env = {}) {
  const cwd = folder(t, Object.fromEntries(texts.entries()));
  const args = ["check", "--format", "json", ...texts.flatMap((_, i) => ["--env-file", `${i}`])];
  const ran = spawnSync(binary, args, { cwd, env, encoding: "utf8", maxBuffer: 2 ** 28 });
  const { variables, problems } = JSON.parse(ran.stdout);
  const results = texts.map(() => ({ values: {}, refused: false }));
  for (const { name, value, source } of variables) {
    if (source.file) results[source.file].values[name] = value;
  }
  for (const { severity, file } of problems) {
    if (severity === "error") results[file].refused = true;
  }
  return results;
}

test("a well-formed file has dotenv's values", (t) => {
  const { pick, some } = generator(1);
  const plain = () => pick("a", "é", " ", "=", ":", "\\n", "\\r", "\\t", "{", "}", "\t", "\u00a0");
  const value = () => {
    const quote = pick('"', "'", "`", "");
    if (!quote) return some(1, () => "x" + some(6, () => pick(plain(), '"', "'", "#")));
    const other = quote === '"' ? "'" : '"';
    return quote + some(6, () => pick(plain(), plain(), "#", "\n", other, `\\${quote}x`)) + quote;
  };
  const texts = Array.from({ length: 1000 }, (_, i) => {
    const entry = () =>
      pick("", " ", "\t", "export ", " export  ") +
      `VITE_${i}_${pick("A", "b", "C.d", "E-f")}` +
      pick("=", "=", " = ", "= ", ": ") +
      value() +
      pick("", "", " ", " # note", "#note");
    const text = some(5, () => pick(entry(), entry(), entry(), "", "# A=1") + "\n");
    return pick(text, text.trimEnd() + " ", text.replaceAll("\n", "\r\n"), `\ufeff${text}`);
  });
  for (const [i, result] of read(t, texts).entries()) {
    assert.deepEqual(result, { values: parse(texts[i]), refused: false }, JSON.stringify(texts[i]));
  }
});

test("any other file has dotenv's values or is refused", (t) => {
  const { pick, some } = generator(2);
  const texts = Array.from({ length: 2000 }, (_, i) => {
    const start = () => `\nVITE_${i}_${pick("A", "B")}${pick("=", "=", "=", ": ", ":")}`;
    const piece = () => pick(start(), '"', '"', "'", "`", "\\", "\\n", "#", " ", "\n", "é");
    return start() + some(9, piece);
  });
  const results = read(t, texts);
  const accepted = [...results.entries()].filter(([, { refused }]) => !refused);
  for (const [i, { values }] of accepted) {
    assert.deepEqual(values, parse(texts[i]), JSON.stringify(texts[i]));
  }
  assert.ok(accepted.length > 500 && accepted.length < 1900, `${accepted.length} accepted`);
});

test("references have dotenv-expand's values", (t) => {
  const { below, pick, some } = generator(3);
  const env = { GIVEN: "given", EMPTY: "" };
  const texts = Array.from({ length: 300 }, (_, i) => {
    // dotenv-expand goes over inserted text again, so a literal `$` stays out of what is inserted.
    const line = (own, literal) => {
      const name = () => pick("GIVEN", "EMPTY", "UNSET", `VITE_${i}_${own ? below(own) : "X"}`);
      const piece = (depth) => {
        const word = () => some(2, () => piece(depth + 1));
        const operator = pick(":-", "-", ":+", "+");
        const text = pick("/x", ".", ":8", "/a b/", "-", "é");
        if (depth > 1) return text;
        return pick(text, `$${name()}/`, `\${${name()}}`, `\${${name()}${operator}${word()}}`);
      };
      const quote = pick("", '"', "'");
      // It also stops early at a result that equals the variable that it has just read.
      return `VITE_${i}_${own}=${quote}<${own}${some(4, () => piece(0))}${literal}${quote}\n`;
    };
    return line(0, "") + line(1, "") + line(2, "") + line(3, pick("\\$A", "\\${A}", "$", "$1", ""));
  });
  for (const [i, result] of read(t, texts, env).entries()) {
    const { parsed } = expand({ parsed: parse(texts[i]), processEnv: { ...env } });
    assert.deepEqual(result, { values: parsed, refused: false }, texts[i]);
  }
});
