import type { Env } from "../../../core/values.cjs";

export type { Env };

/** One occurrence of the base path in a file. */
export interface BaseUse {
  at: number;
  /** How a slash is written there: `/`, `\/`, `%2F`, or nothing before a path's first segment. */
  slash: string;
  /** The text around it, by which it is found if a later step has changed the file. */
  before: string;
  after: string;
}

/** `.unbake/next/base.json`. Files are relative to the project. */
export type BaseUses = Record<string, BaseUse[]>;

/**
 * `.unbake/next/settings.json`. Only the code that the same build carries reads it, so its shape
 * may change between releases.
 */
export interface Settings {
  /** The id of the data block. */
  global: string;
  /** The project's folder, relative to the build's. */
  root: string;
  /** The base path that the files on disk are for. */
  basePath: string;
  /** Present if the base path can be chosen at start. */
  base?: {
    variable: string;
    /** The options of next.config that hold it, with the sentinel in its place. */
    options: [path: string[], text: string][];
  };
  /** The URL of the script that reads the data block, on pages that allow no inline script. */
  startUrl: string;
  /** The keys of `derived` that the browser's code looks up. */
  shippedKeys: string[];
  /** The names that a plain build would have compiled into the server's code. */
  compiledIn: string[];
  /**
   * The keys of next.config's `env` that are computed from variables, with their values during the
   * build.
   */
  derived: Record<string, string | null>;
  /** Whether the app has a page in the Pages Router, whose client must know the rewrites. */
  hasPagesRouter: boolean;
}

/** A captured build, where it is deployed. */
export interface Build {
  /** The build's folder. */
  dir: string;
  /** The project's folder. */
  root: string;
  /** Next.js's `dist` folder. */
  next: string;
  settings: Settings;
}

/** What a start's values change in a build. */
export interface Prepared {
  basePath: string;
  derived: Settings["derived"];
  /** The options of `images` that can change at start. */
  images?: Record<string, unknown>;
  /** The rewrites for the Pages Router's client, if they differ from the compiled ones. */
  rewrites?: object;
  /**
   * The new content of files, deflated and as Base64, by their paths from the project. `null` for a
   * page that no longer exists.
   */
  files: Record<string, string | null>;
  /** How many pages were rendered, and for which variables. */
  pages?: number;
  causes?: string[];
}
