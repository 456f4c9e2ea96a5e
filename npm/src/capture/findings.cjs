// Collects what an adapter learns during one build, and reports it to the binary.
"use strict";

const { createHash } = require("node:crypto");
const path = require("node:path");
const { Code } = require("./code.cjs");
const { namesRead } = require("./config-reads.cjs");
const { referencedNames, seenValues } = require("./defaults.cjs");
const session = require("./session.cjs");

/** @import { Defines } from "./defines.cjs" */
/** @import { Env } from "./defaults.cjs" */

/**
 * @typedef {{ is: "var", name: string, unset: string, or?: boolean }
 *   | { is: "base-prefix" | "base-spelled" }} Meaning
 */
/** @typedef {{ prefix: string, spelled: string, trailingSlash: boolean }} Base */

const sha256 = (/** @type {string} */ text) => createHash("sha256").update(text).digest("hex");

/**
 * Enough of a hash to notice another value, and too little to find a private one.
 * @param {string | undefined} value
 */
const digest = (value) => (value === undefined ? null : sha256(value).slice(0, 6));

/** The base path that the bundler is told to build for. */
const BASE_MARK = "/__unbake_base__/";

class Findings {
  /** @type {Map<string, Meaning>} */
  marks = new Map([[BASE_MARK, { is: "base-prefix" }]]);
  /**
   * The source files that read each variable. The name `*` stands for the whole env object.
   * @type {Map<string, Set<string>>}
   */
  reads = new Map();
  /**
   * The names, as in `reads`, whose look-ups are still there in the final code.
   * @type {Set<string>}
   */
  shipped = new Set();
  /** @type {Map<string, { reason: string, certain: boolean }>} */
  fixed = new Map();
  /** @type {Set<string>} */
  hashed = new Set();
  /** @type {Set<string>} */
  entries = new Set();
  /** @type {Set<string>} */
  #sure = new Set();
  /** @type {Base | undefined} */
  base;

  /** @param {string} root The project's folder. */
  constructor(root) {
    this.root = root;
    this.code = new Code(root);
  }

  /**
   * A token for the binary to replace. It reads as a plain word in HTML, CSS and JavaScript.
   * @param {Meaning} meaning
   * @param {string} [start] Makes it part of the token, such as `//` to pass for a URL.
   */
  mark(meaning, start = "") {
    const token = `${start}__unbake_${sha256(start + JSON.stringify(meaning)).slice(0, 12)}__`;
    this.marks.set(token, meaning);
    return token;
  }

  /**
   * @param {string} name
   * @param {string} file
   */
  read(name, file) {
    this.#sure.add(name);
    this.mention(name, file);
  }

  /**
   * Like `read`, for text that may be a comment. It counts if the output bears it out.
   * @param {string} name
   * @param {string} file
   */
  mention(name, file) {
    const plain = file.replace(/^\0|\?.*/g, "");
    const relative = path.isAbsolute(plain) ? path.relative(this.root, plain) : plain;
    this.reads.set(name, (this.reads.get(name) ?? new Set()).add(relative.replaceAll("\\", "/")));
  }

  /**
   * Records a use of `name` that cannot follow its value at start.
   * @param {string} name
   * @param {string} reason
   * @param {boolean} certain Whether the app is sure to be wrong with another value.
   */
  fix(name, reason, certain) {
    if (!this.fixed.get(name)?.certain) this.fixed.set(name, { reason, certain });
  }

  /**
   * Records the use of a definition, if the config computed it from variables.
   * @param {Defines} defines
   * @param {string} key
   */
  useDefinition(defines, key) {
    for (const name of defines.computed.get(key) ?? []) {
      this.fix(name, `the bundler's config computed \`${key}\` from it`, true);
    }
  }

  /**
   * The names that `output` looks up.
   * @param {string} output
   */
  lookedUp(output) {
    if (!output.includes(this.code.global)) return [];
    // The runtime itself holds "unbake:*", followed by a closing parenthesis.
    const found = output.matchAll(/["'`]unbake:(?:(\w+)\\?["'`]|\*\\?["'`]\s*,)/g);
    return [...found].map(([, name]) => name ?? "*");
  }

  /**
   * @param {object} build
   * @param {string} build.dir The output folder.
   * @param {string} build.framework
   * @param {string} build.bundler
   * @param {string[]} build.prefixes
   * @param {string[]} build.envFiles Highest first.
   * @param {Defines} build.defines Its `env` holds the values that the build saw.
   */
  report({ dir, framework, bundler, prefixes, envFiles, defines }) {
    const { env } = defines;
    for (const name of namesRead(defines.otherText, prefixes)) {
      this.fix(name, "the bundler's config read it", false);
    }
    const isPublic = (/** @type {string} */ name) =>
      prefixes.some((start) => name.startsWith(start));
    const whole = this.shipped.has("*");
    // Text that merely looks like a look-up must not publish a private variable.
    const inBrowser = new Set(
      [...this.shipped].filter((it) => isPublic(it) || this.code.names.has(it)),
    );

    // The manifest may end up on a public host, so it holds only values that a rebuild would ship.
    const kept = new Set([...inBrowser, ...(whole ? Object.keys(env).filter(isPublic) : [])]);
    for (const meaning of this.marks.values()) if (meaning.is === "var") kept.add(meaning.name);
    const values = Object.entries(env).filter(([name]) => isPublic(name) || kept.has(name));
    const seen = seenValues({
      values: Object.fromEntries(values),
      shell: session.shell,
      files: envFiles,
    });
    for (const name of kept) {
      const { template = "", references = {} } = seen[name] ?? {};
      for (const inner of referencedNames(template)) if (inner in references) kept.add(inner);
    }

    const read = whole ? this.reads.keys() : this.#sure;
    const names = new Set([...read, ...this.fixed.keys(), ...inBrowser]);
    for (const name of kept) if (seen[name]) names.add(name);
    names.delete("*");
    const vars = [...names].map((name) => {
      const fixed = this.fixed.get(name);
      const entry = {
        default: kept.has(name) ? seen[name] : undefined,
        files: [...(this.reads.get(name) ?? [])],
        inBrowser: inBrowser.has(name),
        fixed: fixed && { ...fixed, digest: digest(env[name]) },
      };
      return [name, entry];
    });
    session.report({
      dir,
      root: this.root,
      global: this.code.global,
      entries: [...this.entries],
      manifest: {
        framework,
        bundler,
        prefixes,
        vars: Object.fromEntries(vars),
        wholeEnv: whole ? [...(this.reads.get("*") ?? ["(generated code)"])] : [],
        base: this.base,
        marks: [...this.marks].map(([token, meaning]) => ({ token, ...meaning })),
        hashed: [...this.hashed],
      },
    });
  }
}

/**
 * How a build for `prefix` can move to another base path.
 * @param {string} prefix The bundler's base or public path.
 * @param {string} dir The output folder.
 * @returns {"marked" | "relative" | "never"}
 */
function baseKind(prefix, dir) {
  // Where the output is a subfolder of the site, the bundler's base is not the site's.
  const site = session.settings().dir;
  if (site && path.resolve(dir).startsWith(site + path.sep)) return "never";
  return /^(\/|https?:)/.test(prefix) ? "marked" : "relative";
}

module.exports = { BASE_MARK, Findings, baseKind, digest };
