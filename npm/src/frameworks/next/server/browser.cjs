// How Next.js's pages and bundles come by the browser runtime.
"use strict";

const { compact, installCode, stateCode } = require("../../../core/runtime.cjs");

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
 * The script that runs first on a page. Turbopack lets us add no module to a bundle.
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
  // No value holds NUL, so the comparison changes nothing. A minifier drops it exactly when the
  // result is unused, which tells us that a rebuild would not ship the value either. A call marked
  // as pure would not do: Turbopack loses the mark.
  const marked = `function(v){return v==="\\0unbake:${variable}"?0:v}`;
  return `(${marked})(${stateCode(name, file)}.env.${variable})`;
}

/** The names that compiled code looks up. `*` comes from our npm package, which may read any. */
const lookedUp = (/** @type {string} */ code) => code.match(/(?<=unbake:)(\w+|\*)(?=["'`])/g);

const HEAD = /<head(?:\s[^>]*)?>(?:<meta charset=[^>]*>)?/i;
const BLOCKING_SCRIPT = /<script(?![^>]*\s(?:defer|async|type="[^"]*json"))[\s>]/;

/**
 * Makes the function that puts `state` into a page, ahead of every script. That function takes at
 * least the page's head, and returns `undefined` if it is not a page of Next.js.
 * @param {{ global: string, startUrl: string }} settings
 * @param {string} state JSON without `<`.
 * @returns {(page: string) => string | undefined}
 */
function injector({ global, startUrl }, state) {
  const block = `<script type="application/json" id="${global}">${state}</script>`;
  const inline = startScript(global);
  return (page) => {
    const found = HEAD.exec(page);
    const head = page.slice(0, page.indexOf("</head>") + 1);
    if (!found || !head.includes("/_next/static/") || head.includes(global)) return undefined;
    const nonce = /<(?:script|link)\s[^>]*?(\s?nonce="[^"]*")/.exec(head)?.[1].trim();
    const open = nonce ? `<script ${nonce}` : "<script";
    // The App Router cannot work without inline scripts. The Pages Router can, and may have a
    // policy that forbids them. Its own scripts are deferred, so ours need not hold the page up.
    const script = /data-next-head|next-head-count/.test(head)
      ? `${open} src="${startUrl}"${BLOCKING_SCRIPT.test(page) ? "" : " defer"}></script>`
      : `${open}>${inline}</script>`;
    const at = found.index + found[0].length;
    return page.slice(0, at) + block + script + page.slice(at);
  };
}

module.exports = { injector, lookUpCode, lookedUp, startScript };
