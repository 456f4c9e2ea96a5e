// What a framework's adapter tells `server/build/finish.cjs` about its output, and what that stores
// in the build for the server's start. docs/architecture.md has a glossary of the words used here.

import type { RecordedFiles, Seen } from "./replay/types.js";

/** The output of a framework's build, as its adapter describes it. */
export interface Output {
  /** The folder to deploy: a site, or all of a Node server's build. */
  dir: string;
  /** The base path that was compiled in, such as `/` or `/docs/`. */
  base: string;
  /** The folder in `dir` to which the browser's bundle went. Default: `server.public`, or `dir`. */
  assets?: string;
  /** Absent for a static site. */
  server?: Server;
  pages?: Page[];
  /** Whether the app links to `about/index.html` as `/about`, and never as `/about/`. */
  omitsTrailingSlash?: boolean;
  /** Prerendered files that the server does not send, as it renders those pages for each request. */
  unserved?: string[];
  /**
   * HTML files that load the app but were not prerendered, such as a single-page app's template.
   */
  shells?: string[];
  /**
   * Renders `pages` again. Without it, a start stops if a variable that they may read has changed.
   */
  renderer?: Renderer;
  /** Variables whose values are in the server's code only as defaults, which a start overrides. */
  overridden?: string[];
  /**
   * Maps a private variable to another variable that may be set in its place, as `NUXT_API_KEY` may
   * be for `API_KEY`.
   */
  instead?: Record<string, string>;
  /** Matches the server's folders that hold only its copies of `pages`, and no code. */
  pageCopies?: RegExp;
}

export interface Server {
  /**
   * The command that starts the server, from the parent of the build's folder. `{dir}` is replaced
   * with the build's folder.
   */
  command: string[];
  /**
   * The server's entry modules, inside `dir`. We make each of them load `server/start.cjs` first.
   */
  entries: string[];
  /** The folder in `dir` whose files go to browsers. */
  public: string;
  /** Whether it loads the project's production dependencies. */
  needsPackages: boolean;
  /** The variables that make the server listen on every address, as `NAME=value`. */
  env?: string[];
  /**
   * Whether the server has its static files' lengths compiled in. The adapter must then make it ask
   * `FileHook`.
   */
  hasFileTable?: boolean;
}

/** Called by a framework's own handler, for each page that it renders. */
export interface PageHooks {
  /** The data block, for a page's head. */
  block: string;
  /** A whole page, with the block. */
  text(page: string): string;
  /** A page's response, with the block. */
  response(response: Response): Promise<Response>;
}

/**
 * Describes a static file as it is with this start's values, for a framework that compiles its
 * files' lengths and ETags into a table. Takes a path inside the build, and returns `undefined` for
 * a file that values never change. Each property is computed on first use.
 */
export type FileHook = (name: string) =>
  | {
      bytes: Buffer;
      size: number;
      hash: string;
      /**
       * Present if the page was rendered again. Updates the hashes in its Content-Security-Policy.
       */
      updatePolicy?(policy: string): string;
    }
  | undefined;

/**
 * A prerendered page. An adapter may add any other JSON properties, which its renderer gets back.
 */
export interface Page {
  /** Its URL's path, which also names it in messages. No two pages have the same. */
  path: string;
  /** What the build wrote for it, inside `dir`, as far as is known. The page itself is first. */
  files: string[];
  /**
   * Whether this is a single-page app's empty fallback page, which a renderer requests differently.
   */
  isFallback?: boolean;
  /** Pages of one group share a cache, so a read by one counts for all. */
  group?: string;
  /**
   * The secrets whose real value the page needs: with a dummy, it comes out differently. Not set by
   * adapters.
   */
  needs?: string[];
  /**
   * Whether the rehearsal failed to render the page, even with the build's values. Not set by
   * adapters.
   */
  failsOutsideBuild?: boolean;
  [more: string]: unknown;
}

export interface Renderer {
  /**
   * An ES module whose default export is a `SetUp`. It imports packages as the project does, and
   * files by absolute path. It is bundled, and so must load lazily what only some pages need.
   */
  code?: string;
  /**
   * In place of `code`: a folder that has such a module as `index.mjs`, with all its imports. It is
   * copied as it is.
   */
  folder?: string;
  /** The folder of the Vite package that bundles `code`. */
  vite?: string;
  /** Variables that the framework's own code reads, beside those that the app's code names. */
  names?: Iterable<string>;
  /**
   * Whether a read of `name`, which is not in `names`, also makes a page depend on that variable.
   */
  counts?(name: string): boolean;
  /**
   * Whether the app's code computes the list of pages. The renderer must then answer the path
   * `LIST`.
   */
  hasList?: boolean;
  /** Matches the modules that hold data which may never have been published, such as drafts. */
  privateModules?: RegExp;
}

/**
 * Prepares a process for rendering, once. A variable that it reads counts as read by every page.
 */
export type SetUp = (options: {
  /** The build's folder. The renderer may lie beside it. */
  dir: string;
  /**
   * The project's folder. It may not exist at start, but `fs` shows the files there that pages read
   * during the build.
   */
  root: string;
  /** `process.env`, without the tracking of reads: no page depends on what is read through this. */
  unwatched: Record<string, string | undefined>;
}) => Promise<Render>;

/**
 * Renders a page, and returns its files by their paths inside `dir`. It may return a `Response`
 * instead, whose body is the page's first file, and whose status must be `page.status ?? 200`.
 *
 * For the path `LIST`, it returns any content that changes whenever the list of pages does. It sets
 * `needsRebuild` on an error that a real build with the same values would not have.
 */
export type Render = (page: Page) => Promise<Response | Record<string, string | Uint8Array>>;

/**
 * A summary of what a build stores to render its pages again. `unbake build` and `check` print it.
 */
export interface Kept {
  /** Where a site's renderer is stored. A server's build has this only if it is `off`. */
  place?: "beside" | "inside" | "off";
  id: string;
  /** 0 if there is no renderer. */
  bytes: number;
  /** Whether a render used anything private. */
  isPrivate: boolean;
  variables: string[];
  files: string[];
  commands: string[];
  hosts: string[];
  /**
   * The variables, files and answers that were not stored because they hold a credential. A render
   * needs them at start.
   */
  live: string[];
}

/** `.unbake/pages/record.json` */
export interface PagesRecord {
  global: string;
  /** The project's folder, from the build's. */
  root: string;
  isSite: boolean;
  pages: Page[];
  seen: Record<string, Seen>;
  files: RecordedFiles;
  /** The hash of what the renderer returned for `LIST` during the build. */
  list?: string;
  /** Why no page can be rendered, if none can. */
  failure?: string;
}

/** `.unbake/server.json` */
export interface Settings {
  global: string;
  /** The first of the server's entries. */
  entry: string;
  /** The state for the build's values, which the files on the disk hold. */
  state: string;
  /** The files that other values may change, inside the build. */
  files: string[];
  /** The scripts among them that hold the state. */
  stateScripts: string[];
  /**
   * The private variables whose values a plain build would have compiled in. `true` if a
   * prerendered page read the variable.
   */
  withheld: Record<string, boolean>;
  instead?: Output["instead"];
}

/** What `render.cjs` prints, unless it prints a problem. */
export interface Rendered {
  /** The files that were rendered again, as Base64, by their paths inside the build. */
  files: Record<string, string>;
  pages: number;
  /** The changed variables that made the pages stale. */
  causes: string[];
}
