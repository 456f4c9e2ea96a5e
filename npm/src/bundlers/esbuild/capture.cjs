// Captures the esbuild builds of one app.
//
// esbuild's `define` accepts only JSON or an identifier, and not a call. So each definition that depends
// on a variable becomes an identifier of ours, which esbuild cannot fold, and drops where it is unused.
// We also give each script a banner, to reserve a line. After the build, that line gets the runtime and
// `var IDENTIFIER = look-up` for each identifier that is left. No other line moves in the source map.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { slashed } = require("../../core/files.cjs");
const { BASE_MARK } = require("../../core/findings.cjs");
const { sha256 } = require("../../core/values.cjs");
const { withBuildHandler } = require("./api.cjs");
const { baseInScript, baseInStyles } = require("./base.cjs");
const { runtimeFor } = require("./runtime.cjs");

/** @import { BuildOptions, BuildResult, Metafile, Plugin } from "esbuild" */
/** @import { Findings } from "../../core/findings.cjs" */
/** @import { Esbuild, Method } from "./api.cjs" */
/** @import { Definitions } from "./definitions.cjs" */

/**
 * The parts of a capture that differ between a build script and a framework.
 * @typedef {object} Driver
 * @property {(options: BuildOptions, esbuild: Esbuild) => Definitions} definitions Called once every
 *   plugin has had its turn to change the options.
 * @property {(plugin: Plugin) => Plugin} [wrap]
 * @property {(options: BuildOptions) => boolean} [isServer]
 * @property {(options: BuildOptions, metafile: Metafile) => void} [built]
 * @property {boolean} [writesPages] Whether every page that loads the app is in the output.
 */

const HASH = /(?<![A-Z\d])[A-Z2-7]{8}(?![A-Z\d])/;

/**
 * The builds whose definitions we have rewritten. A plugin may start a build of its own with a copy of
 * those definitions. To recognize it, we add the unused definition `INDEX`, an index into this list.
 * @type {{ capture: Capture, definitions: Definitions }[]}
 */
const prepared = [];
const INDEX = "__unbake_build__";

/** @param {BuildOptions} options */
const originOf = (options) => prepared[Number(options.define?.[INDEX])];

class Capture {
  /**
   * The code behind each name.
   * @type {Map<string, () => string>}
   */
  #declarations = new Map();
  /**
   * The variables whose look-ups are in the final code for a server.
   * @type {Set<string>}
   */
  onServer = new Set();

  /**
   * @param {Findings} findings
   * @param {Driver} driver
   */
  constructor(findings, driver) {
    this.findings = findings;
    this.driver = driver;
    // esbuild hashes a file before we add code to it. For the file's name to change with that code, the
    // banner holds a hash of the runtime, and each identifier a hash of its look-up.
    this.banner = `/*unbake ${sha256(findings.code.runtime(" ")).slice(0, 8)}*/`;
  }

  /**
   * The capture that `options` were copied from, if any.
   * @param {BuildOptions} options
   */
  static of = (options) => originOf(options)?.capture;

  /**
   * A name for `code`, which each script that uses it declares.
   * @param {string} code
   * @param {() => string} [final] Replaces `code`, once the build's modules are known.
   */
  nameFor(code, final = () => code) {
    const name = `${this.findings.code.global}_${sha256(code).slice(0, 8)}`;
    this.#declarations.set(name, final);
    return name;
  }

  /**
   * @param {Esbuild} esbuild
   * @param {Method} method
   * @param {BuildOptions} given
   */
  run(esbuild, method, given) {
    const options = { ...given };
    if (method === "buildSync") {
      this.#prepare(options, esbuild);
      const result = esbuild.buildSync(options);
      this.#finish(options, result);
      return result;
    }
    const nested = withBuildHandler(esbuild, (inner, it) =>
      Capture.of(it) ? this.run(esbuild, inner, it) : esbuild[inner](it),
    );
    const userPlugins = (given.plugins ?? [])
      .filter((it) => !it.name.startsWith("unbake:"))
      .map((it) => this.driver.wrap?.(it) ?? it);
    options.plugins = [
      // Our first plugin edits the output before others see it. Our last one sees their final options.
      { name: "unbake:output", setup: (build) => build.onEnd((it) => this.#finish(options, it)) },
      ...userPlugins.map(({ name, setup }) => ({
        name,
        /** @type {Plugin["setup"]} */
        setup: (build) => setup({ ...build, esbuild: nested }),
      })),
      { name: "unbake:definitions", setup: () => this.#prepare(options, esbuild) },
    ];
    return esbuild[method](options);
  }

  /** @type {(options: BuildOptions, esbuild: Esbuild) => void} */
  #prepare(options, esbuild) {
    options.metafile = true;
    const { js = "" } = options.banner ?? {};
    if (!js.includes(this.banner)) {
      options.banner = { ...options.banner, js: js ? `${js}\n${this.banner}` : this.banner };
    }
    if (originOf(options)) return;
    const definitions = this.driver.definitions(options, esbuild);
    const index = prepared.push({ capture: this, definitions }) - 1;
    options.define = { ...definitions.table, [INDEX]: `${index}` };
  }

  /** @type {(options: BuildOptions, result: BuildResult) => void} */
  #finish(options, { errors, metafile, outputFiles }) {
    if (errors.length > 0 || !metafile) return;
    const { findings, driver } = this;
    const root = options.absWorkingDir ?? process.cwd();
    const isServer = driver.isServer?.(options) ?? false;
    const files = Object.keys(metafile.inputs).map((it) => path.resolve(root, it));
    for (const file of files) findings.sources.add(file);
    originOf(options).definitions.noteUses(metafile, root);
    driver.built?.(options, metafile);

    const outputs = Object.entries(metafile.outputs);
    const imports = outputs.flatMap(([, it]) =>
      it.imports.map((inner) => path.basename(inner.path)),
    );
    for (const [key, output] of outputs.filter(([it]) => !it.endsWith(".map"))) {
      const file = path.resolve(root, key);
      const name = slashed(path.relative(outputFolder(options), file));
      const isEntry = Boolean(output.entryPoint) && !imports.includes(path.basename(file));
      const isHashed = HASH.test(name);
      const isCode = /\.([cm]?js|css)$/.test(name);
      if (!isServer) findings.emitted({ name, isHashed, isEntry: isEntry && isCode });
      if (!isCode) continue;

      // Without a folder, the only file is named after its source, and is not written.
      const inMemory = outputFiles?.find((it) => it.path === file || it.path === "<stdout>");
      const text = inMemory?.text ?? fs.readFileSync(file, "utf8");
      const script = { name, text, output, isEntry, isHashed, isServer };
      const edited = name.endsWith(".css") ? baseInStyles(text, name) : this.#edit(script, options);
      if (!isServer) findings.chunks.add(name);
      if (edited === text) continue;
      output.bytes = Buffer.byteLength(edited);
      if (inMemory) inMemory.contents = Buffer.from(edited);
      else fs.writeFileSync(file, edited);
      // `text` normally follows `contents` by itself, but not in the result of `buildSync`.
      if (inMemory && inMemory.text !== edited) Object.assign(inMemory, { text: edited });
    }
  }

  /** @type {(script: import("./runtime.cjs").Script, options: BuildOptions) => string} */
  #edit(script, options) {
    const { findings, driver } = this;
    const { code } = findings;
    const at = script.text.indexOf(this.banner);
    if (at < 0) return script.text;
    let rest = script.text.slice(at + this.banner.length);
    if (rest.includes(BASE_MARK)) rest = baseInScript(rest, script, this.nameFor(code.prefix));

    const used = new Set(rest.match(new RegExp(`${code.global}_[\\da-f]{8}`, "g")));
    const declared = [...used].flatMap((name) => {
      const final = this.#declarations.get(name);
      return final ? `var ${name}=${final()};` : [];
    });
    for (const name of findings.lookedUp(declared.join(""))) {
      (script.isServer ? this.onServer : findings.shipped).add(name);
      if (!script.isServer) continue;
      for (const file of findings.reads.get(name) ?? []) findings.readOnServer(name, file, true);
    }
    const reads = declared.length > 0;
    const runtime = script.isServer ? "" : runtimeFor(script, { reads, options, driver, code });
    // "use strict" only works as the first statement, so repeat it before the runtime.
    const strict = runtime && /^\s*"use strict"/.test(rest) ? '"use strict";' : "";
    return script.text.slice(0, at) + strict + runtime + declared.join("") + rest;
  }
}

/** @param {BuildOptions} options */
const outputFolder = ({ absWorkingDir = "", outdir, outfile = "" }) =>
  path.resolve(absWorkingDir, outdir ?? path.dirname(outfile));

module.exports = { Capture, outputFolder };
