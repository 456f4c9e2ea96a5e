// The hooks that a framework's server calls, through code that its adapter has compiled in. They
// are globals that exist only in a running server. When the same code prerenders pages, it finds no
// hooks and changes nothing.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { sha256 } = require("../core/values.cjs");
const { readFromDisk } = require("./overlay.cjs");
const { dataBlock, injector, responseWithBlock } = require("./page.cjs");

/** @import { FileHook, PageHooks, Settings } from "./types.js" */

/**
 * The names of the globals that hold an app's `PageHooks` and its `FileHook`.
 * @param {string} global The name of the app's look-up function.
 */
const hookNames = (global) => ({ pages: `${global}_pages`, files: `${global}_files` });

/**
 * Returns the code of a function that wraps `render`, and adds the data block to its response.
 * TanStack Start's function returns `{ response }`, and the others return the response itself.
 * @param {string} global
 * @param {string} render Code for a function that gives a page's `Response`.
 */
function renderWithBlock(global, render) {
  /** @type {(render: Function, name: string) => Function} */
  const wrap =
    (render, name) =>
    async (/** @type {unknown[]} */ ...parameters) => {
      const result = await render(...parameters);
      /** @type {PageHooks | undefined} */
      const hooks = Reflect.get(globalThis, name);
      if (!hooks) return result;
      if (result?.response) return { ...result, response: await hooks.response(result.response) };
      return result?.headers ? hooks.response(result) : result;
    };
  return `(${wrap})(${render}, "${hookNames(global).pages}")`;
}

/** A short hash, which is added to ETags and revisions so that they change with the values. */
const tagOf = (/** @type {string} */ text) => sha256(text).slice(0, 12);

/**
 * @param {string} dir The build's folder.
 * @param {Settings} settings
 * @param {{ state: string, tag: string, rendered?: Record<string, string> }} start
 */
function defineHooks(dir, { global, files, state: builtState }, { state, tag, rendered = {} }) {
  const inject = injector(global, state);
  /** @type {PageHooks} */
  const pages = {
    block: dataBlock(global, state),
    text: (page) => inject(page) ?? page,
    response: (response) => responseWithBlock(response, inject, tag),
  };

  /** @type {(name: string) => (policy: string) => string} */
  function policyUpdater(name) {
    /** A policy with a nonce differs for each request, so only the latest is kept. */
    let [latest, updated] = ["", ""];
    return (policy) => {
      if (policy === latest) return updated;
      const before = String(readFromDisk(path.join(dir, name))).replace(
        dataBlock(global, builtState),
        "",
      );
      const after = String(Buffer.from(rendered[name], "base64"));
      [latest, updated] = [policy, require("./policy.cjs").policyFor(policy, before, after)];
      return updated;
    };
  }

  const names = new Set(files);
  /** @type {FileHook} */
  function file(given) {
    const name = path.posix.normalize(given);
    if (!names.has(name)) return undefined;
    const whole = path.join(dir, name);
    /** @type {{ size?: number, hash?: string }} */
    const known = {};
    return {
      get bytes() {
        return fs.readFileSync(whole);
      },
      get size() {
        return (known.size ??= fs.statSync(whole, { throwIfNoEntry: false })?.size ?? 0);
      },
      get hash() {
        return (known.hash ??= sha256(this.size ? this.bytes : "").slice(0, 32));
      },
      updatePolicy: Object.hasOwn(rendered, name) ? policyUpdater(name) : undefined,
    };
  }
  const { pages: pagesName, files: filesName } = hookNames(global);
  Object.assign(globalThis, { [pagesName]: pages, [filesName]: file });
}

module.exports = { defineHooks, hookNames, renderWithBlock, tagOf };
