// Puts the values into each page on its way out, so that no cached page ever holds them.
"use strict";

const { provideCode } = require("../../../core/runtime.cjs");
const { scriptJson } = require("../../../core/text.cjs");
const { sha256 } = require("../../../core/values.cjs");
const { intercept, onRequest, sendScript } = require("../../../server/responses.cjs");
const { injector } = require("./browser.cjs");

/** Where workers find the values, under the base path. Not in `static`, which is cached for good. */
const ENV_PATH = "/_next/unbake-env.js";

/**
 * @param {any} server The prototype of Next.js's server.
 * @param {{ global: string, basePath: string, startUrl: string }} settings
 * @param {object} state What the browser gets.
 */
function sendState(server, settings, state) {
  const json = scriptJson(state);
  const tag = `-${sha256(json).slice(0, 12)}`;
  const inject = injector(settings, json);
  /** @type {import("../../../server/responses.cjs").Choose} */
  const choose = (_, header) =>
    String(header("content-type")).startsWith("text/html") ? inject : undefined;
  const { handleRequest } = server;
  // This runs inside Next.js's compression, and never for a file or a proxied response.
  server.handleRequest = function (/** @type {any[]} */ ...parameters) {
    const [{ originalRequest }, { originalResponse }] = parameters;
    if (originalResponse) intercept(originalRequest, originalResponse, choose, tag);
    return handleRequest.apply(this, parameters);
  };
  const [path, script] = [settings.basePath + ENV_PATH, provideCode(settings.global, json)];
  onRequest(
    (request, response) => request.url === path && sendScript(request, response, script, tag),
  );
}

module.exports = { ENV_PATH, sendState };
