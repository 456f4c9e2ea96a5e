// Only for a stored Next.js build whose manifest has no `next.revision`. Its server renders static
// pages again on a visitor's request, and caches them with that visitor's URL, nonce and trace. The
// build carries that code, so `unbake run` loads this ahead of it, as a data: URL. A render that
// will be cached then gets only the route's own path.
//
// Such a build names its cache by its environment, which now includes this text. So it uses no page
// that it has cached without the guard.

import { AsyncLocalStorage } from "node:async_hooks";
import { existsSync, readFileSync } from "node:fs";
import Module from "node:module";

const outsideRequests = AsyncLocalStorage.snapshot();
let buildDir = "";

/** @type {(route: any, context: any) => string} */
function ownPath({ definition }, { params, fallbackRouteParams, renderOpts }) {
  /** @type {(segment: string, name: string) => string} */
  const fill = (segment, name) =>
    fallbackRouteParams?.has(name)
      ? segment
      : [params?.[name] ?? []]
          .flat()
          .map((it) => `/${encodeURIComponent(it)}`)
          .join("");
  const path = definition.pathname.replace(/\/\[+(?:\.\.\.)?([^\]]+)\]+/g, fill).replace(/\/$/, "");
  return path + (renderOpts.trailingSlash || !path ? "/" : "");
}

/** @type {(options: any) => boolean} */
const isForCache = (options) =>
  !options.supportsDynamicResponse && !options.isDraftMode && !options.isPossibleServerAction;

/** @type {(context: any) => any} */
const untraced = (context) => {
  const { renderOpts } = context;
  renderOpts.experimental = { ...renderOpts.experimental, clientTraceMetadata: undefined };
  return context;
};

/** @type {(route: any, context: any) => any} */
function forEveryone(route, context) {
  const path = ownPath(route, context);
  const { parsedRequestHeaders: parsed, routeMatch } = context;
  return {
    ...untraced(context),
    query: {},
    requestUrl: path,
    requestHeaders: {},
    parsedRequestHeaders: parsed && { ...parsed, nonce: undefined },
    routeMatch: path.startsWith("/_") ? { ...routeMatch, resolvedPathname: path } : routeMatch,
  };
}

/**
 * By class and method: the parameters for a render that will be cached.
 * @type {Record<string, Record<string, (route: any, ...parameters: any[]) => any[] | false>>}
 */
const GUARDS = {
  AppPageRouteModule: {
    prerender: (route, context) => [forEveryone(route, context)],
    render(route, request, response, context) {
      // Where there is a `prerender`, this one is for a single visitor.
      const { renderOpts } = context;
      if (route.prerender || renderOpts.shouldWaitOnAllReady || !isForCache(renderOpts))
        return false;
      if (request.headers["next-action"] || request.method === "POST") return false;
      const own = forEveryone(route, context);
      const blank = { url: { value: own.requestUrl, writable: true }, headers: { value: {} } };
      return [Object.create(request, blank), response, own];
    },
  },
  AppRouteRouteModule: {
    prerender: (route, request, context) => [blankRequest(route, request, context), context],
    handle(route, request, context) {
      const isStatic = !route.prerender && context.renderOpts.supportsDynamicResponse === false;
      if (!isStatic || request.method !== "GET" || isDraft(request.headers.get("cookie")))
        return false;
      return [blankRequest(route, request, context), context];
    },
  },
  PagesRouteModule: {
    render(route, request, response, context) {
      const { nextExport, isBuildTimePrerendering } = context.renderOpts;
      const isStatic = nextExport || isBuildTimePrerendering || route.userland.getStaticProps;
      if (!isStatic || isDraft(request.headers.cookie)) return false;
      return [Object.create(request, { headers: { value: {} } }), response, untraced(context)];
    },
  },
};

/** @param {string | null | undefined} cookie */
function isDraft(cookie) {
  const given = /\b__prerender_bypass=([^;]+)/.exec(cookie ?? "")?.[1];
  if (!given) return false;
  // Anyone can send the cookie, but only the build knows its value.
  const manifests = ["prerender-manifest.json", "server/preview-props.json"].map(
    (it) => `${buildDir}/${it}`,
  );
  return manifests.filter(existsSync).some((file) => {
    const manifest = JSON.parse(readFileSync(file, "utf8"));
    return (manifest.preview ?? manifest).previewModeId === given;
  });
}

/** @type {(route: any, request: any, context: any) => Request} */
const blankRequest = (route, request, context) =>
  new request.constructor(`http://localhost:3000${ownPath(route, context)}`);

/** @param {any} exports */
function guard(exports) {
  for (const [name, methods] of Object.entries(GUARDS)) {
    for (const [method, change] of Object.entries(methods)) {
      const original = exports[name]?.prototype[method];
      if (!original) continue;
      exports[name].prototype[method] = function (/** @type {unknown[]} */ ...parameters) {
        const own = change(this, ...parameters);
        return own
          ? outsideRequests(() => original.apply(this, own))
          : original.apply(this, parameters);
      };
    }
  }
}

const prototype = /** @type {any} */ (Module.prototype);
const { load } = prototype;
prototype.load = function (/** @type {string} */ file) {
  load.call(this, file);
  if (/next-server.(app-page|app-route|pages)[\w-]*\.runtime\.prod\.js$/.test(file))
    guard(this.exports);
  buildDir = /(.*).\.unbake.next.server.configure\.cjs$/.exec(file)?.[1] ?? buildDir;
  // That code switches off Node's async hooks for speed, which is unsafe. Leave them on.
  if (/\.unbake.next.server.async-hooks\.cjs$/.test(file))
    this.exports.switchOffAfterRenders = () => {};
};
