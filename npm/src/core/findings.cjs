// Collects what an adapter learns during one build, and reports it to the binary.
"use strict";

const path = require("node:path");
const { Code } = require("./code.cjs");
const { readEntries, referencedNames, seenValues } = require("./defaults.cjs");
const { baked } = require("./defines.cjs");
const { readText } = require("./files.cjs");
const { globalName } = require("./identity.cjs");
const { isToolVariable } = require("./names.cjs");
const { hasPrefix } = require("./public.cjs");
const session = require("./session.cjs");
const { needsValue } = require("./unset.cjs");
const { digest, sha256 } = require("./values.cjs");

/** @import { Build, OutputFile, Traits } from "./adapter.js" */
/** @import { Defines } from "./defines.cjs" */

/**
 * @typedef {{ is: "var", name: string, unset: string, or?: boolean }
 *   | { is: "base-prefix" | "base-spelled" }} Meaning
 */
/** @typedef {{ prefix: string, spelled: string, trailingSlash: boolean, variable?: { name: string } }} Base */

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
  /**
   * The variables for which the config has a fallback.
   * @type {Set<string>}
   */
  optional = new Set();
  /**
   * Whether every read of a variable has a fallback, as in `X || "default"`.
   * @type {Map<string, boolean>}
   */
  #fallsBack = new Map();
  /**
   * The files that were bundled.
   * @type {Set<string>}
   */
  sources = new Set();
  /**
   * The output files that they went into.
   * @type {Set<string>}
   */
  chunks = new Set();
  baked = baked;
  /** @type {Set<string>} */
  #sure = new Set();
  /**
   * The names, as in `reads`, that code for a server reads.
   * @type {Set<string>}
   */
  #onServer = new Set();
  /**
   * By variable, a file that a plugin has written its value into. `--verify` can make that follow.
   * @type {Record<string, string>}
   */
  #found = {};
  /** @type {Map<string, Traits>} */
  #traits = new Map();
  /** @type {Base | undefined} */
  base;
  /** Whether other apps load this one into their pages, so that it needs no page of its own. */
  isRemote = false;

  /**
   * @param {string} root The project's folder.
   * @param {import("./identity.cjs").Identity} [identity]
   */
  constructor(root, identity) {
    this.root = root;
    this.code = new Code(globalName(root, identity));
    /** For code that runs only on a server. A name that only this has looked up is never sent. */
    this.serverCode = new Code(this.code.global);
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
   * @param {boolean} [hasFallback]
   */
  read(name, file, hasFallback) {
    this.#sure.add(name);
    this.mention(name, file, hasFallback);
  }

  /**
   * Like `read`, for code that no browser gets. Only a public variable keeps its value as a default.
   * @param {string} name
   * @param {string} file
   * @param {boolean} [hasFallback]
   */
  readOnServer(name, file, hasFallback) {
    this.#onServer.add(name);
    this.read(name, file, hasFallback);
  }

  /**
   * Lists a variable in the manifest, whether or not anything reads it.
   * @param {string} name
   * @param {Traits} [traits]
   */
  describe(name, traits) {
    this.#traits.set(name, { ...this.#traits.get(name), ...traits });
  }

  /** @param {OutputFile} file */
  emitted({ name, code, isEntry, isHashed }) {
    if (isEntry) this.entries.add(name);
    if (isHashed) this.hashed.add(name);
    if (code === undefined) return;
    this.chunks.add(name);
    for (const variable of this.lookedUp(code)) this.shipped.add(variable);
  }

  /**
   * Like `read`, for text that may be a comment. It counts if the output bears it out.
   * @param {string} name
   * @param {string} file
   */
  mention(name, file, hasFallback = false) {
    this.#fallsBack.set(name, hasFallback && this.#fallsBack.get(name) !== false);
    this.reads.set(name, (this.reads.get(name) ?? new Set()).add(this.relative(file)));
  }

  /**
   * Whether every read of `name` is prepared for it to be unset.
   * @param {string} name
   */
  hasFallback(name) {
    return this.#fallsBack.get(name) === true;
  }

  /**
   * Whether a start without `name` gets no warning.
   * @param {string} name
   */
  #mayBeUnset(name) {
    const own = [...(this.reads.get(name) ?? [])].filter((it) => !it.includes("node_modules/"));
    const sources = own.map((file) => readText(path.resolve(this.root, file)));
    const isHarmless = own.length > 0 && !needsValue(name, sources);
    return this.optional.has(name) || this.hasFallback(name) || isHarmless;
  }

  /** @param {string} file A module's id. */
  relative(file) {
    const plain = file.replace(/^\0|\?.*/g, "");
    return (path.isAbsolute(plain) ? path.relative(this.root, plain) : plain).replaceAll("\\", "/");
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

  /** @type {(name: string, file: string) => void} */
  choosesModule(name, file) {
    this.read(name, file);
    this.fix(name, `it chose a module to bundle in ${this.relative(file)}`, true);
  }

  /**
   * Records the use of a definition, if the config computed it from variables.
   * @param {Defines} defines
   * @param {string} path
   */
  useDefinition(defines, path) {
    for (const [key, names] of defines.computedFor(path)) {
      for (const name of names)
        this.fix(name, `the bundler's config computed \`${key}\` from it`, true);
    }
  }

  /**
   * Records what else the config was seen to do with variables.
   * @param {Defines} defines
   * @param {(name: string) => boolean} isForApp Libraries have switches of their own, such as CI.
   */
  #useConfig({ observed }, isForApp) {
    if (!observed) return;
    if (this.base && observed.base) this.base.variable = observed.base;
    for (const [key, names] of Object.entries(observed.computed)) {
      const [, kind, part] = /** @type {string[]} */ (/^(\w+):(.*)/s.exec(key));
      for (const name of names.filter((it) => it !== observed.base?.name)) {
        if (kind === "base")
          this.fix(name, "the bundler's config computed the base path from it", false);
        if (kind === "page" && isForApp(name))
          this.fix(name, `a plugin computed part of ${part} from it`, true);
        if (kind === "loaded" && isForApp(name)) this.#found[name] = `a script that ${part} loads`;
        if (kind === "option" && isForApp(name))
          this.fix(name, `the bundler's config uses it in \`${part}\``, false);
      }
    }
    for (const name of observed.rejected.filter(isForApp)) {
      this.fix(name, "the bundler's config fails with any other value that unbake tried", false);
    }
    for (const read of Object.values(observed.passed)) {
      if (read.fallback !== undefined) this.optional.add(read.name);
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
   * The variables whose look-ups are in code for browsers, and those whose values the manifest keeps.
   * @param {Build} build
   */
  #exposure({ prefixes, envFiles, defines: { env } }) {
    const isPublic = (/** @type {string} */ name) => hasPrefix(name, prefixes);
    const mayStore = (/** @type {string} */ name) => this.#traits.get(name)?.isStored !== false;
    // Text that merely looks like a look-up must not publish a private variable.
    const inBrowser = new Set(
      [...this.shipped].filter((it) => (isPublic(it) || this.code.names.has(it)) && mayStore(it)),
    );

    // The manifest may end up on a public host, so it holds only values that a rebuild would hold.
    const all = this.shipped.has("*") || this.#onServer.has("*") ? Object.keys(env) : [];
    const kept = new Set([...inBrowser, ...[...all, ...baked, ...this.#onServer].filter(isPublic)]);
    for (const meaning of this.marks.values()) if (meaning.is === "var") kept.add(meaning.name);
    for (const [name, { isStored }] of this.#traits) if (isStored) kept.add(name);
    const values = Object.entries(env).filter(([name]) => isPublic(name) || kept.has(name));
    const seen = seenValues({
      values: Object.fromEntries(values),
      shell: session.shell,
      files: envFiles,
    });
    for (const [name, traits] of this.#traits) if (traits.default) seen[name] = traits.default;
    for (const name of kept) {
      const { template = "", references = {} } = seen[name] ?? {};
      for (const inner of referencedNames(template)) if (inner in references) kept.add(inner);
    }
    return { inBrowser, seen, kept: new Set([...kept].filter((it) => seen[it] && mayStore(it))) };
  }

  /**
   * What `report` sends.
   * @param {Build} build
   */
  summary(build) {
    const { dir, framework, bundler, prefixes, envFiles, defines, warnings = [] } = build;
    const { env, failure } = defines;
    const isPublic = (/** @type {string} */ name) => hasPrefix(name, prefixes);
    const declared = session.samples();
    this.#useConfig(defines, (it) => isPublic(it) || it in declared || this.reads.has(it));
    for (const name of baked)
      this.fixed.set(name, { reason: "`bake = true` compiles it in", certain: true });
    const { inBrowser, seen, kept } = this.#exposure(build);

    const whole = this.shipped.has("*");
    const read = whole ? this.reads.keys() : this.#sure;
    const noted = [...this.fixed.keys(), ...this.#traits.keys()];
    const names = new Set([...read, ...noted, ...inBrowser, ...kept]);
    names.delete("*");
    const vars = [...names].map((name) => {
      const [fixed, traits] = [this.fixed.get(name), this.#traits.get(name)];
      const entry = {
        default: kept.has(name) ? seen[name] : undefined,
        files: [...(this.reads.get(name) ?? [])],
        inBrowser: inBrowser.has(name),
        optional: Boolean(traits?.default) || this.#mayBeUnset(name) || undefined,
        fixed: fixed && { ...fixed, digest: digest(traits?.default?.value ?? env[name]) },
        rule: traits?.rule,
      };
      return /** @type {const} */ ([name, entry]);
    });
    const unread = Object.keys(seen).filter((name) => isPublic(name) && !names.has(name));
    const filed = envFiles.flatMap((file) => [...readEntries(file).keys()]);
    // A default from the source is in the output on purpose.
    const searched = [...Object.keys(seen), ...filed, ...Object.keys(declared)].filter(
      (name) =>
        env[name] !== undefined && !isToolVariable(name) && !this.#traits.get(name)?.default,
    );
    const unobserved = `cannot tell what the bundler's config does with variables, because it fails when run again without side effects: ${failure}`;
    return {
      values: Object.fromEntries(searched.map((it) => [it, seen[it] ?? { value: env[it] }])),
      chunks: [...this.chunks],
      filled: build.filled,
      found: this.#found,
      sources: [...this.sources],
      warnings: failure ? [unobserved, ...warnings] : warnings,
      dir,
      root: this.root,
      global: this.code.global,
      entries: [...this.entries],
      isRemote: this.isRemote,
      manifest: {
        framework,
        bundler,
        prefixes,
        vars: Object.fromEntries(vars),
        wholeEnv: whole ? [...(this.reads.get("*") ?? ["(generated code)"])] : [],
        devOnly: unread.filter((name) => defines.observed?.dev.includes(name)),
        unread: Object.fromEntries(unread.map((name) => [name, digest(env[name])])),
        base: this.base,
        marks: [...this.marks].map(([token, meaning]) => ({ token, ...meaning })),
        hashed: [...this.hashed],
        ...build.manifest,
      },
    };
  }

  /**
   * Tells the binary about an output. `session.complete` then fills its marks.
   * @param {Build} build
   */
  report(build) {
    session.report(this.summary(build));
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
  const way = site ? path.relative(site, dir) : "";
  if (way && way.split(path.sep)[0] !== ".." && !path.isAbsolute(way)) return "never";
  return /^(\/|https?:)/.test(prefix) ? "marked" : "relative";
}

module.exports = { BASE_MARK, Findings, baseKind };
