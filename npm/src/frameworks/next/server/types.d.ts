import type { Env } from "../../../core/values.cjs";

export type { Env };

/** One place in a file where the base path stands. */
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

/** `.unbake/next/settings.json`. Only the code that is copied along with it reads it. */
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
  /** The values that next.config defines from variables, as they were during the build. */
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

/** What new values change in a build. */
export interface Prepared {
  basePath: string;
  derived: Settings["derived"];
  /** The options of `images` that follow. */
  images?: Record<string, unknown>;
  /** What the Pages Router's client must know, if it differs from what was compiled. */
  rewrites?: object;
  /** Deflated and as Base64, relative to the project. `null` for a file that is gone. */
  files: Record<string, string | null>;
  /** How many pages were rendered, and for which variables. */
  pages?: number;
  causes?: string[];
}
