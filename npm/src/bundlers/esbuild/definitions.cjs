// Rewrites esbuild's `define`: each definition that depends on a variable becomes an identifier of
// ours. capture.cjs explains why, and declares those identifiers in the output.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { listedConstants, member } = require("../../core/defines.cjs");
const { Reads } = require("../../core/reads.cjs");
const session = require("../../core/session.cjs");
const { withoutComments } = require("../../core/syntax.cjs");
const { STYLE, membersIn, usesOf } = require("./sources.cjs");

/** @import { Metafile } from "esbuild" */
/** @import { Defines, EnvObject } from "../../core/defines.cjs" */
/** @import { Esbuild } from "./api.cjs" */
/** @import { Capture } from "./capture.cjs" */
/** @import { Sources } from "./sources.cjs" */

class Definitions {
  /**
   * The code for each key that follows a variable.
   * @type {Map<string, string>}
   */
  #codes = new Map();
  /**
   * The members that the bundled files name, for each object of variables.
   * @type {Map<string, Set<string>>}
   */
  #named = new Map();
  /** @type {ReturnType<Sources["choices"]>} */
  #choices;

  /**
   * @param {Record<string, string>} built The plain build's definitions.
   * @param {object} build
   * @param {Capture} build.capture
   * @param {Defines} build.defines
   * @param {Sources} build.sources
   * @param {Esbuild} build.esbuild
   * @param {Map<string, string>} [build.own] A framework's code for some of the keys.
   */
  constructor(built, { capture, defines, sources, esbuild, own = new Map() }) {
    const { findings } = capture;
    const { code } = findings;
    const table = Object.fromEntries(Object.entries(built).filter(([key]) => !own.has(key)));
    const { singles, nested, objects, owners } = new Reads(findings, defines, { table });
    this.findings = findings;
    this.defines = defines;
    this.holders = new Map([...objects, ...owners]);
    this.prefixes = [...this.holders.values()].flatMap((it) => it.prefixes);

    this.#codes = new Map([...own, ...nested]);
    for (const [key, read] of singles) this.#codes.set(key, code.lookUp(read));
    // A config that loops over the environment defines nothing for an unset variable. Add those that the
    // sources name.
    for (const [owner, object] of owners) {
      for (const name of sources.members(owner)) {
        const [key, read] = [`${owner}.${name}`, member(object, name)];
        if (read && !(key in built) && !singles.has(key)) this.#codes.set(key, code.lookUp(read));
      }
    }
    const following = [...this.#codes.keys()].map((key) => [key, built[key]]);
    this.#choices = sources.choices(Object.fromEntries(following), esbuild);
    for (const { key, file } of this.#choices.filter((it) => !it.guarded)) {
      for (const name of this.#namesOf(key)) findings.choosesModule(name, file);
      this.#codes.delete(key);
    }

    this.table = { ...built };
    for (const [key, text] of this.#codes) this.table[key] = capture.nameFor(text);
    for (const [key, object] of objects) {
      const named = new Set();
      this.#named.set(key, named);
      const expected = this.#whole(key, object, object.isEverything ? sources.members(key) : []);
      this.table[key] = capture.nameFor(expected, () => this.#whole(key, object, named));
    }
  }

  /** @param {string} key */
  #namesOf(key) {
    return this.findings.lookedUp(this.#codes.get(key) ?? "");
  }

  /**
   * Code for a whole object, such as `process.env`. All scripts share one instance, as they do in the
   * plain build, because code may write to it.
   * @param {string} key
   * @param {EnvObject} object
   * @param {Iterable<string>} named If the config defined the whole environment, the members to include.
   */
  #whole(key, object, named) {
    const { code } = this.findings;
    const entries = listedConstants(object);
    for (const name of [...object.listed, ...(object.isEverything ? [...named].sort() : [])]) {
      const read = member(object, name);
      const text = read ? code.lookUp(read) : object.constants.get(name);
      if (text) entries.set(name, text);
    }
    const shared = `${code.global}[${JSON.stringify(key)}]`;
    return `${shared}=${shared}||${code.object(entries, object.prefixes)}`;
  }

  /**
   * Records which source file reads which variable, by searching its text. This does not decide which
   * values a browser gets: the look-ups that are left in the output do.
   * @param {Metafile} metafile
   * @param {string} root The folder that the metafile's paths are relative to.
   */
  noteUses({ inputs }, root) {
    const { findings, defines, holders } = this;
    const keys = [...this.#codes.keys(), ...holders.keys(), ...defines.computed.keys()];
    const computed = Object.keys(this.table).filter((key) => defines.computedFor(key).length > 0);
    const uses = usesOf([...keys, ...computed]);
    for (const input of keys.length > 0 ? Object.keys(inputs) : []) {
      const file = path.resolve(root, input);
      const source = fs.existsSync(file) ? fs.readFileSync(file, "utf8") : "";
      if (source.search(uses) < 0) continue;
      const text = withoutComments(source);
      for (const [, spelled, dotted, quoted, fallback] of text.matchAll(uses)) {
        const key = spelled.replaceAll("?", "");
        const inner = (dotted ?? quoted) ? `${key}.${dotted ?? quoted}` : key;
        for (const name of [...this.#namesOf(key), ...this.#namesOf(inner)]) {
          findings.mention(name, file, Boolean(fallback));
        }
        if (this.#named.has(key) && !this.#codes.has(inner)) findings.mention("*", file);
        findings.useDefinition(defines, inner);
      }
      for (const [owner, object] of holders) {
        for (const name of membersIn(text, owner)) this.#noteMember(owner, object, name, file);
      }
    }
    this.#refuseGuardedStyles(inputs, root);
  }

  /** @type {(owner: string, object: EnvObject, key: string, file: string) => void} */
  #noteMember(owner, object, key, file) {
    const { findings } = this;
    const read = member(object, key);
    this.#named.get(owner)?.add(key);
    if (!read || `${owner}.${key}` in this.table) return;
    if (this.#named.has(owner)) return findings.mention(read.name, file);
    if (object.isEverything) return;
    findings.fix(key, `it was unset, and only ${findings.relative(file)} reads it`, true);
  }

  /**
   * Refuses the build if a variable guards the import of a module that brings in styles. esbuild bundles
   * all styles that it can reach, so they would apply whatever the value is.
   * @type {(inputs: Metafile["inputs"], root: string) => void}
   */
  #refuseGuardedStyles(inputs, root) {
    for (const { key, file, guarded } of this.#choices) {
      const importer = Object.keys(inputs).find((it) => path.resolve(root, it) === file);
      const [name] = this.#namesOf(key);
      if (!importer || !name) continue;
      const targets = inputs[importer].imports.filter((it) => it.original === guarded);
      const reached = new Set(targets.map((it) => it.path));
      for (const input of reached) inputs[input]?.imports.forEach((it) => reached.add(it.path));
      const style = [...reached].find((it) => STYLE.test(it));
      if (!style) continue;
      session.refuse(
        this.findings.root,
        `\`${name}\` decides in ${importer} whether ${style} is bundled, which cannot change at start`,
        `set \`bake = true\` under \`[vars.${name}]\` in unbake.toml`,
      );
    }
  }
}

module.exports = { Definitions };
