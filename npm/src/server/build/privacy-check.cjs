// Finds out whether a renderer or its record holds anything that the plain build does not publish.
// If so, it must not be stored inside a site's folder, which is public.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { carry } = require("../../core/carry.cjs");
const { filesIn, readText, write } = require("../../core/files.cjs");
const { Problem } = require("../../core/problem.cjs");
const { hasPrefix } = require("../../core/public.cjs");
const { isDistinctive, sha256 } = require("../../core/values.cjs");
const { Credentials, credentialsIn, keysIn, spellingsOf } = require("../replay/credentials.cjs");
const { isInPackage } = require("../replay/record-files.cjs");

/** @import { RecordedFiles } from "../replay/types.js" */
/** @import { App } from "./finish.cjs" */

const NOT_TEXT =
  /\.(png|jpe?g|gif|webp|avif|ico|woff2?|[ot]tf|mp[34]|webm|pdf|zip|gz|br|zst|wasm)$/i;

class PrivacyCheck {
  /**
   * @param {App} app
   * @param {string} dir The build's folder.
   */
  constructor(app, dir) {
    this.app = app;
    /** The files that the plain build has too. */
    this.plain = filesIn(dir, /./, (it) => !/^(\.unbake|node_modules)$/.test(path.basename(it)));
    this.sources = [...app.findings.sources].filter((it) => path.isAbsolute(it));
    this.credentials = this.#credentialsBeyond(this.plain);
  }

  /** @param {string} name */
  isPublic = (name) => hasPrefix(name, this.app.prefixes) || this.app.findings.shipped.has(name);

  /** @param {string[]} files */
  #credentialsBeyond(files) {
    const published = () => textsOf(files);
    return new Credentials({ env: this.app.defines.env, isPublic: this.isPublic, published });
  }

  /**
   * Describes the credential in a renderer's code, if it has one.
   * @param {string[]} code
   * @param {string[]} modules The files that it was made of.
   */
  credentialIn(code, modules) {
    // A value that is also in the sources, as with `SORT_KEY=created_at`, was not compiled in by a
    // config.
    const notInSources = this.#credentialsBeyond([...this.plain, ...this.sources]);
    const name = code.map((text) => notInSources.variableIn(text)).find(Boolean);
    if (name) return `the value of ${name}`;
    // Libraries have example keys.
    const ofPackages = [...this.sources, ...modules].filter(isInPackage);
    const keys = code.flatMap(keysIn).filter((key) => !this.credentials.isPublished(key));
    return notIn(keys, ofPackages).length > 0 ? "a private key or a token" : undefined;
  }

  /**
   * The private variables that a config or a plugin may have put into a renderer's code.
   * @param {string[]} code
   * @param {(name: string) => boolean} isWithheld
   */
  variablesIn(code, isWithheld) {
    const { findings, defines, isFromFile } = this.app;
    return Object.entries(defines.env).flatMap(([name, value = ""]) => {
      if (this.isPublic(name) || !isWithheld(name)) return [];
      // The config has computed with such a variable, so its value may be there in any form.
      const isComputed = findings.fixed.has(name) && value.length > "false".length;
      const isHeld =
        isFromFile(name) &&
        isDistinctive(value) &&
        spellingsOf(value).some((it) => code.some((text) => text.includes(it)));
      return (isComputed || isHeld) && notIn([value], this.plain).length > 0 ? [name] : [];
    });
  }

  /**
   * Whether the app's own sources spell out a login, and the renderer has it.
   * @param {string[]} code
   */
  hasLoginIn(code) {
    const own = this.sources.filter((file) => !isInPackage(file));
    const logins = [...textsOf(own)].flatMap(credentialsIn);
    const held = logins.filter((it) => code.some((text) => text.includes(it)));
    return held.some((it) => !this.credentials.isPublished(it));
  }

  /**
   * Whether any of the files that a record holds was neither compiled nor published.
   * @param {RecordedFiles} recorded
   */
  hasFileIn({ root, facts }) {
    const compiled = new Set(this.sources.map((file) => path.resolve(file)));
    const unknown = Object.entries(facts).filter(([name, fact]) => {
      const isKnown = isInPackage(name) || compiled.has(path.resolve(root, name));
      return fact?.isWithheld || (fact?.copy && !isKnown);
    });
    const sizes = new Set(unknown.map(([, fact]) => fact?.size));
    const alike = this.plain.filter((file) => sizes.has(fs.statSync(file).size));
    const published = new Set(alike.map((file) => sha256(fs.readFileSync(file)).slice(0, 32)));
    return unknown.some(([, fact]) => !published.has(fact?.copy ?? ""));
  }
}

/** @param {string[]} files */
function* textsOf(files) {
  for (const file of files) if (!NOT_TEXT.test(file)) yield readText(file);
}

/**
 * The entries of `texts` that occur in none of `files`.
 * @type {(texts: string[], files: string[]) => string[]}
 */
function notIn(texts, files) {
  let left = [...new Set(texts)];
  for (const content of left.length > 0 ? textsOf(files) : []) {
    left = left.filter((it) => !content.includes(it));
    if (left.length === 0) break;
  }
  return left;
}

/**
 * Moves a site's renderer, with the code that runs it, to `FOLDER.unbake`. This cannot wait for the
 * build command's end: its next step may upload the site. The binary adds the manifest.
 * @param {string} dir The site's folder.
 * @param {string} id
 */
function moveBeside(dir, id) {
  const [inside, beside] = [path.join(dir, ".unbake"), `${fs.realpathSync(dir)}.unbake`];
  try {
    if (fs.existsSync(path.join(beside, "id"))) fs.rmSync(beside, { recursive: true });
    fs.mkdirSync(beside);
    write(path.join(beside, "id"), id);
    carry(dir, ["server/render.cjs"]);
    // The site's folder may be a volume of its own.
    fs.cpSync(inside, beside, { recursive: true });
  } catch (error) {
    throw new Problem(
      `cannot write the renderer to ${beside}: ${/** @type {Error} */ (error).message}`,
      'make room for that folder, or set `renderer = "off"` under `[build]` in unbake.toml',
    );
  } finally {
    fs.rmSync(inside, { recursive: true, force: true });
  }
}

module.exports = { PrivacyCheck, moveBeside };
