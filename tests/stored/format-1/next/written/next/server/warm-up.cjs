// A starting Next.js server loads every page ahead of its first request. With new values, that must
// neither render pages that nobody has asked for, nor hold up the renders that somebody waits for.
"use strict";

const { performance } = require("node:perf_hooks");
const { setTimeout: sleep } = require("node:timers/promises");

const LULL_MILLISECONDS = 10;
const MOST_MILLISECONDS = 1000;

/** Resolves once the requests that came in during the start no longer keep the process busy. */
async function lull() {
  for (const end = performance.now() + MOST_MILLISECONDS; performance.now() < end;) {
    const before = performance.eventLoopUtilization();
    await sleep(LULL_MILLISECONDS);
    if (performance.eventLoopUtilization(before).utilization < 0.5) return;
  }
}

/** @param {any} server The prototype of Next.js's server. */
function putVisitorsFirst(server) {
  const preload = server.unstable_preloadEntries;
  server.unstable_preloadEntries = async function () {
    // To read one of the Pages Router's HTML files is to render it.
    const getPagesManifest = () => {
      const pages = Object.entries(this.getPagesManifest() ?? {});
      return Object.fromEntries(pages.filter(([, file]) => !file.endsWith(".html")));
    };
    /** @type {ProxyHandler<any>["get"]} */
    const get = (instance, key) => {
      if (key === "getPagesManifest") return getPagesManifest;
      return typeof instance[key] === "function" ? instance[key].bind(instance) : instance[key];
    };
    await lull();
    return preload.call(new Proxy(this, { get }));
  };
}

module.exports = { putVisitorsFirst };
