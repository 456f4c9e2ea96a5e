// The code that gives values to Next.js in the browser: the script in each page, and the look-ups
// in bundles.
"use strict";

const { compact, installCode, stateCode } = require("../../../core/runtime.cjs");
const { injector: pageInjector } = require("../../../server/page.cjs");

/**
 * Runs right after the runtime. It is pasted as text, so it refers to nothing outside itself.
 * @param {any} scope
 * @param {{ rewrites?: object }} state
 */
function adapt(scope, state) {
  /** @type {object | undefined} */
  var manifest;
  // React would take this for a script that the app rendered into the head.
  scope.document.currentScript.remove();
  // The Pages Router's client has the build's rewrites, in a file that must keep its bytes.
  if (state.rewrites) {
    Object.defineProperty(scope, "__BUILD_MANIFEST", {
      get: () => manifest,
      set(built) {
        manifest = Object.assign(built, { __rewrites: state.rewrites });
      },
    });
  }
}

/**
 * The script that runs first on a page, and installs the runtime. It cannot be part of a bundle,
 * because Turbopack lets us add no module to one.
 * @param {string} name The data block's id.
 */
const startScript = (name) => `${installCode(name)}(${compact(adapt)})(self,${name}())`;

/**
 * The expression that stands for `process.env[variable]` in code for the browser.
 * @param {string} variable
 * @param {string} name The data block's id.
 * @param {string} file The path of unbake-env.js.
 */
function lookUpCode(variable, name, file) {
  // This wrapper never changes a value, since no value contains NUL. Its purpose is the string: a
  // minifier drops it exactly when the result is unused, which tells us that a rebuild would not
  // ship the value either. A `__PURE__` comment would not do, because Turbopack loses it.
  const marked = `function(v){return v==="\\0unbake:${variable}"?0:v}`;
  return `(${marked})(${stateCode(name, file)}.env.${variable})`;
}

/** The names that compiled code looks up. `*` comes from our npm package, which may read any. */
const lookedUp = (/** @type {string} */ code) => code.match(/(?<=unbake:)(\w+|\*)(?=["'`])/g);

const DOCTYPE = "<!DOCTYPE html>";
const HEAD = /<head(?:\s[^<>]*)?>(?:<meta charset=[^<>]*>)?/i;
const BLOCKING_SCRIPT = /<script(?![^<>]*\s(?:defer|async|type="[^"<>]*json"))[\s>]/;

/**
 * Makes the function that puts `state` and the runtime into a page of Next.js, ahead of its scripts,
 * its style sheets and any policy in a `<meta>`.
 * @param {{ global: string, startUrl: string }} settings
 * @param {string} state
 */
function injector({ global, startUrl }, state) {
  const inline = startScript(global);
  const headOf = (/** @type {string} */ page) => page.slice(0, page.indexOf("</head>") + 1);
  return pageInjector(global, state, {
    place(page) {
      if (!page.startsWith(DOCTYPE.slice(0, page.length))) return null;
      const head = headOf(page);
      if (!head) return undefined;
      const found = head.includes("/_next/static/") && !head.includes(global) && HEAD.exec(head);
      return found ? found.index + found[0].length : null;
    },
    after(page) {
      const head = headOf(page);
      const nonce = /<(?:script|link)\s[^<>]*?(nonce="[^"<>]*")/.exec(head)?.[1];
      const open = nonce ? `<script ${nonce}` : "<script";
      // The App Router cannot work without inline scripts. The Pages Router can, and may have a
      // policy that forbids them. Its own scripts are deferred, so ours need not hold the page up.
      return /data-next-head|next-head-count/.test(head)
        ? `${open} src="${startUrl}"${BLOCKING_SCRIPT.test(page) ? "" : " defer"}></script>`
        : `${open}>${inline}</script>`;
    },
  });
}

module.exports = { injector, lookUpCode, lookedUp, startScript };
