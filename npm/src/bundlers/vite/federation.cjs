// Module Federation's two plugins for Vite: @module-federation/vite and @originjs/vite-plugin-federation.
"use strict";

const { describeRemotes, markRemotes, stringCode } = require("../../core/remotes.cjs");

/** @import { UserConfig } from "vite" */
/** @import { Identity } from "../../core/identity.cjs" */

/** @typedef {{ plugins?: unknown }} Config */
/** @typedef {Parameters<typeof markRemotes>[1]} Build */

const OFFICIAL = "module-federation-vite";
const ORIGINJS = "originjs:federation";
/** originjs hides its options. It writes a line for each remote into this module. */
const ORIGINJS_MODULE = "\0virtual:__federation__";
const ORIGINJS_LINE = /^ *'([^'\n]+)':\{url:(.*),format:'/gm;

/** @type {(config: Config, name: string) => any} */
const pluginNamed = ({ plugins }, name) =>
  /** @type {any[]} */ ([plugins].flat(Infinity)).find((it) => it?.name === name);

/** @param {Config} config */
const isFederated = (config) => [OFFICIAL, ORIGINJS].some((name) => pluginNamed(config, name));

/**
 * The identity of the last build that had a config file, by its root.
 * @type {Map<string, Identity>}
 */
const identities = new Map();

/**
 * What tells this app from the others in its package.
 * @param {UserConfig & { configFile?: string | false }} config
 * @param {string} root
 * @returns {Identity}
 */
function identityOf(config, root) {
  const { configFile } = config;
  const name = pluginNamed(config, OFFICIAL)?._options?.name;
  // A plugin's own build, such as that of a service worker, has no config file and is part of the app.
  if (configFile === false && !name) return identities.get(root) ?? {};
  const identity = { configs: configFile ? [configFile] : [], name };
  identities.set(root, identity);
  return identity;
}

/**
 * The host's `remotes`. For originjs, each is the code for its URL, with the quotes.
 * @type {(config: Config) => unknown}
 */
function remotesOf(config) {
  const module = pluginNamed(config, ORIGINJS)?.load?.(ORIGINJS_MODULE);
  if (typeof module !== "string") return pluginNamed(config, OFFICIAL)?._options?.remotes ?? {};
  return Object.fromEntries([...module.matchAll(ORIGINJS_LINE)].map((it) => it.slice(1)));
}

/**
 * For the observer: the strings that say where the remotes are.
 * @param {Config} config
 */
const describeHost = (config) => describeRemotes(remotesOf(config));

/**
 * Edits the remotes' addresses in what the plugin generates. Its options must stay as they are, because
 * it names its modules by a hash of them, which it computes again at different times.
 */
class Addresses {
  /** @type {{ built: string, marked: string }[]} */
  #following;

  /**
   * @param {Config} config
   * @param {Build} build
   */
  constructor(config, build) {
    const remotes = remotesOf(config);
    const marked = describeRemotes(markRemotes(remotes, build));
    this.#following = Object.entries(describeRemotes(remotes))
      .map(([path, built]) => ({ built, marked: marked[path] }))
      .filter((it) => it.built !== it.marked);
    this.findings = build.findings;
    /** @type {(address: string) => string} */
    this.spell = pluginNamed(config, OFFICIAL) ? JSON.stringify : (it) => `{url:${it},`;
  }

  /**
   * `text` with marks in the addresses. In a module, `Reads` then turns those into look-ups.
   * @param {string} text
   * @param {(marked: string) => string} [replacement]
   */
  mark(text, replacement = this.spell) {
    for (const { built, marked } of this.#following) {
      text = text.replaceAll(this.spell(built), () => replacement(marked));
    }
    return text;
  }

  /**
   * @module-federation/vite also writes the addresses into its manifest, into the page, and into the
   * script that starts the page. That script is no module of the bundle, but has a hash in its name.
   * @param {import("vite").Rollup.OutputAsset} asset
   */
  editAsset(asset) {
    const [{ fileName, source }, { findings }] = [asset, this];
    if (typeof source !== "string") return;
    if (/\.(html|json)$/.test(fileName) && !asset.name) asset.source = this.mark(source);
    if (!fileName.includes("mf-entry-bootstrap-")) return;
    findings.emitted({ name: fileName, isEntry: true });
    const code = this.mark(source, (marked) => stringCode(marked, findings));
    if (code === source) return;
    asset.source = findings.code.runtime("") + code;
    findings.emitted({ name: fileName, code });
  }
}

/**
 * Whether the plugin has the scripts and styles to preload resolved against the module that asks for
 * them, so that a remote finds its own. It does that by editing code that our base mark would change.
 * @param {Config} config
 */
const preloadsRelatively = (config) => Boolean(pluginNamed(config, OFFICIAL));

module.exports = { Addresses, describeHost, identityOf, isFederated, preloadsRelatively };
