export type Env = Record<string, string | undefined>;

/** One entry of `rewrites`, `redirects` or `headers`. */
export type Route = { source: string; destination?: string; has?: unknown; headers?: unknown };

/** Next.js keeps the routes of next.config in these five lists. */
export type RouteLists<T = Route[]> = Record<
  "headers" | "redirects" | "beforeFiles" | "afterFiles" | "fallback",
  T
>;

/** What a variable held during the build. */
export interface Seen {
  digest: string | null;
  /** The value is private and was not kept, so being unset at start does not count as a change. */
  withheld?: boolean;
}

/** next.config, bundled so that it can run without the project. */
export interface Program {
  code: string;
  /** The project's folder during the build. */
  root: string;
  /** The results of its calls to `fs` and `child_process` during the build. */
  calls: Record<string, { value?: unknown; bytes?: string; error?: string }>;
  /** Keys that tell a Next.js config from a plugin's options. */
  keys: string[];
}

export interface LiveConfig {
  program: Program;
  /** The variables that it read. */
  reads: Record<string, Seen>;
  /** Where the config's own routes lie in each list, among those of Next.js and of plugins. */
  spans: RouteLists<[start: number, length: number]>;
}

/** What Next.js passed to the Pages Router to render one HTML file. */
export interface Recipe {
  page: string;
  url: string;
  status: number;
  localeDomain: boolean;
  query: object;
  /** Each render option, as an index into `Settings.options`: most are the same for all pages. */
  options: Record<string, number>;
  sharedContext?: object;
  renderContext?: object;
}

/** `.unbake/next/settings.json`. Only the code that is copied along with it reads it. */
export interface Settings {
  /** The id of the data block. */
  global: string;
  basePath: string;
  /** The URL of the script that reads the data block, on pages that allow no inline script. */
  startUrl: string;
  /** The names that the browser's code looks up. `*` stands for all public ones. */
  shipped: string[];
  /** The variables that prerendering read. `*` stands for all of them. */
  prerendered: Record<string, Seen>;
  /** The values that next.config defines from variables, as they were during the build. */
  derived: Record<string, string | null>;
  config?: LiveConfig;
  /** The routes that answer only the parameters that they list. */
  closed: string[];
  /** The HTML files that have a recipe, relative to the build's folder. */
  staticPages: string[];
}

/** `.unbake/next/recipes.json`, which is read only when a page must be rendered. */
export interface Recipes {
  files: Record<string, Recipe>;
  options: unknown[];
}
