// The contract between the core and a framework that renders on a server or at build time.

import type { RecordedFiles, Seen } from "./replay/types.js";

/** What a framework's build has left behind. */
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
  /** Prerendered files that the server does not send, as it renders those pages for each request. */
  unserved?: string[];
  /** Pages that start the app and were not rendered, such as the template of every other page. */
  shells?: string[];
  /** Without one, a start stops if a variable of the server's code has changed. */
  renderer?: Renderer;
  /** Variables whose values are in the server's code only as defaults, which a start overrides. */
  overridden?: string[];
  /** For a private variable, another that a start may set in its place. */
  instead?: Record<string, string>;
  /** Matches the server's folders that hold only its copies of `pages`, and no code. */
  pageCopies?: RegExp;
}

export interface Server {
  /** Runs in the folder above the build's, for which `{dir}` stands. */
  command: string[];
  /** The modules, inside `dir`, through which the server's code may be entered. Each loads ours. */
  entries: string[];
  /** The folder in `dir` whose files go to browsers. */
  public: string;
  /** Whether it loads the project's production dependencies. */
  needsPackages: boolean;
  /** What makes it listen on every address, as `NAME=value`. */
  env?: string[];
  /** Whether it has its files' lengths compiled in, which it must then ask `FileHook` for. */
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
 * For a framework's table of files. Takes a name inside the build, and gives nothing for a file that
 * is as the framework wrote it. Each property is worked out on first use.
 */
export type FileHook = (name: string) =>
  | {
      bytes: Buffer;
      size: number;
      hash: string;
      /** Given if the file was rendered again: the policy to send in place of the build's. */
      updatePolicy?(policy: string): string;
    }
  | undefined;

/** One call of the renderer. Any other JSON in it reaches the renderer too. */
export interface Page {
  /** Its URL's path, which also names it in messages. No two pages have the same. */
  path: string;
  /** What the build wrote for it, inside `dir`, as far as is known. The page itself is first. */
  files: string[];
  /** Whether it is the empty page of a single-page app, which its renderer asks for in another way. */
  isFallback?: boolean;
  /** Pages of one group share a cache, so a read by one counts for all. */
  group?: string;
  /** The variables for which a dummy will not do. The core sets this. */
  needs?: string[];
  /** Whether the build's own values could not render it again. The core sets this. */
  failsOutsideBuild?: boolean;
  [more: string]: unknown;
}

export interface Renderer {
  /**
   * An ES module whose default export is a `SetUp`. It imports packages as the project does, and
   * files by absolute path. It is bundled, and so must load lazily what only some pages need.
   */
  code?: string;
  /** Or a folder with such a module as `index.mjs`, and all that it imports. It is copied. */
  folder?: string;
  /** The folder of the Vite that bundles it. */
  vite?: string;
  /** Variables that the framework's own code reads, beside those that the app's code names. */
  names?: Iterable<string>;
  /** Whether a read of another name counts too. */
  counts?(name: string): boolean;
  /** Whether the app's code lists pages, which `LIST` then asks for. */
  hasList?: boolean;
  /** Matches the modules that hold data which may never have been published, such as drafts. */
  privateModules?: RegExp;
}

/** Runs once in each process. What it reads of `process.env` counts for every page. */
export type SetUp = (surroundings: {
  /** The build's folder. The renderer may lie beside it. */
  dir: string;
  /** The project's folder. The files that a page read in the build are there, as far as `fs` shows. */
  root: string;
  /** `process.env`, for reads that must count for no page. */
  unwatched: Record<string, string | undefined>;
}) => Promise<Render>;

/**
 * Gives what the build wrote for a page, by name inside `dir`. A response stands for the page's first
 * file, and must have the status `page.status ?? 200`. For the path `LIST` it gives any files that
 * differ whenever the list of pages does. An error has `needsRebuild` if a build would not fail.
 */
export type Render = (page: Page) => Promise<Response | Record<string, string | Uint8Array>>;

/** What a build keeps to render its pages again, as the binary shows it. */
export interface Kept {
  /** Absent in a server's build, unless it is `off`. */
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
  /** What is or holds a credential. It was not stored, and a render needs it at start. */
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
  /** The hash of what `LIST` gave. */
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
  /** The private variables that a plain build would hold, and whether a prerendered page read each. */
  withheld: Record<string, boolean>;
  instead?: Output["instead"];
}

/** What `render.cjs` prints, unless it prints a problem. */
export interface Rendered {
  /** As Base64. */
  files: Record<string, string>;
  pages: number;
  causes: string[];
}
