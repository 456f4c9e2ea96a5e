// Before Node 24, the first render switches on the hooks behind AsyncLocalStorage, which then make
// each cached page a quarter dearer. A rebuild of a static app never renders. So once our renders
// are over, we switch the hooks off again; Node turns them on for the next one.
//
// That would take its context from any work that is still under way. At the first sign of work that
// can outlive its request, we leave the hooks alone for good.
"use strict";

const { AsyncLocalStorage } = require("node:async_hooks");

const QUIET_MILLISECONDS = 1000;
/** The kinds of work that Next.js does for a page without dynamic parts. */
const STATIC_WORK = ["prerender-legacy", "cache", "unstable-cache"];

/** @typedef {"next" | "react-dom"} Owner */

/**
 * The package that called `method` just now.
 * @param {Function} method
 */
function callerOf(method) {
  const trace = { stack: "" };
  Error.captureStackTrace(trace, method);
  const frame = String(trace.stack).split("\n")[1] ?? "";
  return /** @type {Owner | undefined} */ (/node_modules.(next|react-dom)[\\/]/.exec(frame)?.[1]);
}

/** @param {any} server The prototype of Next.js's server. */
function switchOffAfterRenders(server) {
  if (parseInt(process.versions.node) >= 24) return;
  /** @type {Map<AsyncLocalStorage<unknown>, Owner | undefined>} */
  const storages = new Map();
  /**
   * For each open request, the packages that have started work meanwhile, maybe for another.
   * @type {Set<Partial<Record<Owner, true>>>}
   */
  const open = new Set();
  let isWatching = true;
  const stop = () => void (isWatching = false);

  const timer = setTimeout(() => {
    if (!isWatching) return;
    if ([...open].some((seen) => seen.next || seen["react-dom"])) timer.refresh();
    else for (const storage of storages.keys()) storage.disable();
  }, QUIET_MILLISECONDS).unref();

  const prototype = /** @type {any} */ (AsyncLocalStorage.prototype);
  const { run, enterWith } = prototype;
  prototype.run = function watched(/** @type {any[]} */ ...parameters) {
    if (isWatching) {
      if (!storages.has(this)) storages.set(this, callerOf(watched));
      const [owner, kind] = [storages.get(this), parameters[0]?.type];
      const isStatic = typeof kind !== "string" || STATIC_WORK.includes(kind);
      // React ends each render with a timer, which may fire after the answer.
      const isCovered = open.size > 0 || owner === "react-dom";
      if (owner && isStatic && isCovered) for (const seen of open) seen[owner] = true;
      else stop();
      timer.refresh();
    }
    return run.apply(this, parameters);
  };
  prototype.enterWith = function (/** @type {unknown} */ store) {
    stop();
    return enterWith.call(this, store);
  };

  const { handleRequest } = server;
  server.handleRequest = function (/** @type {any[]} */ ...parameters) {
    if (!isWatching) return handleRequest.apply(this, parameters);
    /** @type {Partial<Record<Owner, true>>} */
    const seen = {};
    open.add(seen);
    const end = () => {
      open.delete(seen);
      // A stale page is rendered after its answer. The Pages Router's React ends with its own.
      const cache = parameters[1].getHeader("x-nextjs-cache");
      if (cache === "STALE" || (seen.next && cache !== "HIT" && cache !== "MISS")) stop();
    };
    const handled = handleRequest.apply(this, parameters);
    handled.then(end, stop);
    return handled;
  };
}

module.exports = { switchOffAfterRenders };
