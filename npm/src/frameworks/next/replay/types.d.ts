import type { RecordedFiles, Seen } from "../../../server/replay/types.js";
import type { Env } from "../server/types.js";

/** One entry of `rewrites`, `redirects` or `headers`. */
export type Route = { source: string; destination?: string; has?: unknown; headers?: unknown };

/** Next.js keeps the routes of next.config in these five lists. */
export type RouteLists<T = Route[]> = Record<
  "headers" | "redirects" | "beforeFiles" | "afterFiles" | "fallback",
  T
>;

/** The recorded result of a call that next.config made to `fs` or `child_process`. */
export interface Call {
  value?: unknown;
  bytes?: string;
  error?: string;
  /** The file that it read, from the project's folder. */
  file?: string;
  /** The program that it ran. */
  program?: string;
  /**
   * Set in place of a result that holds a secret. `unneeded` means that the config comes out the
   * same without it.
   */
  withheld?: "needed" | "unneeded";
}

/** next.config, bundled so that it can run without the project. */
export interface Program {
  code: string;
  /** The project's folder during the build. */
  root: string;
  /** The results of its calls to `fs` and `child_process` during the build, by a hash of the call. */
  calls: Record<string, Call>;
  /** Keys that tell a Next.js config from a plugin's options. */
  keys: string[];
}

export interface BuiltRoutes {
  /** The routes that the real config's functions returned, including those of its plugins. */
  given: RouteLists;
  /**
   * Where the config's own routes are within each list of `given`. Unset if a plugin changes them.
   */
  spans?: RouteLists<[start: number, length: number]>;
  /** What Next.js appends, for intercepting routes. */
  appended: Route[];
  /** The options that routes are resolved with. */
  options: Record<string, unknown>;
}

export interface RecordedConfig {
  program: Program;
  routes: BuiltRoutes;
  /** The entries of `images.remotePatterns` and `images.domains` that are not the config's own. */
  addedImages: Record<string, unknown[]>;
  /**
   * The secrets whose real value the config needs: with a dummy, its routes or `env` come out
   * differently.
   */
  needs: string[];
}

/** One page, as Next.js asks a worker for it. */
export interface ExportPath {
  page: string;
  path: string;
  _isRoutePPREnabled?: boolean;
  _pagesFallback?: boolean;
  _fallbackRouteParams?: unknown[];
  _allowEmptyStaticShell?: boolean;
  _notFoundParams?: string[];
}

export interface RecordedRoute {
  /** As `next build` shows it: `/posts/[slug]`. */
  name: string;
  isApp: boolean;
  paths: ExportPath[];
  /** The options with which Next.js listed the route's paths. */
  listing?: Record<string, unknown>;
  /** Whether it was built in spite of a backend that failed. */
  toleratesFailure?: boolean;
  /** The secrets whose real value the route needs: with a dummy, its pages come out differently. */
  needs?: string[];
  /** The keys of the config's `env` that the route reads, and that are computed from variables. */
  keys?: string[];
  /** Whether the build's rehearsal could not render it, with the build's own values. */
  failsOutsideBuild?: boolean;
}

export interface RecordedPages {
  /** What Next.js passed to its workers, besides the pages. */
  input: Record<string, unknown>;
  /** The variables that Next.js added to the workers' environment. */
  env: Env;
  /** The workers' working folder, relative to the project's. */
  cwd: string;
  /** pages-manifest.json, before pages became HTML files. */
  modules: Record<string, string>;
  /** By module, such as `app/posts/[slug]/page`. */
  routes: Record<string, RecordedRoute>;
  /** The error pages that Next.js copies from the App Router. Maps each copy to its original. */
  copies: Record<string, string>;
  files: RecordedFiles;
}

/** `.unbake/next/record.json`, which is read only when a start has other values. */
export interface Recorded {
  /** The variables that next.config or a prerendered page can read, if the build had them. */
  seen: Record<string, Seen>;
  /** The variables that they can read, and that were unset during the build. */
  unset: string[];
  config?: RecordedConfig;
  /** Absent if no variable reaches a page, or if the build has `renderer = "off"`. */
  pages?: RecordedPages;
}
