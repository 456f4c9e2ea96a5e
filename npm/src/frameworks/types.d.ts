// The shape of each ID.json in this folder. The adapters read these files, and so does the binary
// (src/frameworks), for `init`, for `--mode` and to find a build. ID is a manifest's `framework`.

export interface Framework {
  /** As people know it. */
  name: string;
  /**
   * The oldest release that works, such as `2.20`. Its adapter refuses earlier ones. Absent if only the
   * version of the bundler under it matters.
   */
  oldest?: string;
  /** The major versions that the tests run, oldest first. A later one builds with a warning. */
  tested?: string[];
  /** Ends a message that says what can be captured, such as `through its JavaScript API`. */
  condition?: string;
  /** Its releases before this one need `--openssl-legacy-provider`. */
  legacyOpensslBefore?: number;
  /** A project that depends on any of these packages uses it. */
  packages: string[];
  /** The ids of the tools under it. Where both are installed, it is the one that counts. */
  builtOn?: string[];
  /** A Vite build with any of these plugins is one of its app's. */
  vitePlugins?: string[];
  /** Functions that its adapter wraps as they load, by the end of their module's URL. */
  wraps?: Record<string, string[]>;
  /** Why its builds cannot be captured, and the way on. */
  refusal?: { message: string; hint: string };
  /** The prefixes that make a variable public, unless a project's config changes them. */
  prefixes?: string[];
  /** Whether a project's config decides which variables its code gets, whatever their names. */
  takesAnyName?: boolean;
  /**
   * Whether a static site may need Node, to render its pages again: if its source reads a
   * variable, or else if one of these signs is found.
   */
  prerenders?: boolean | Sign[];
  /** Absent if it reads no .env files. `--mode` takes Vite's order unless one has `{mode}`. */
  env?: EnvFiles;
  commands?: Commands;
  /** Where a static build goes. */
  site?: Folder;
  /** Its Node server. With `site` too, `when` or `unless` tells which of them a project builds. */
  server?: Server;
}

export interface EnvFiles {
  /** Highest first. `{mode}` stands for the mode. */
  files: string[];
  /** Those of `files` that the mode `test` leaves out. */
  notInTest?: string[];
  /** Whether a `#` in an unquoted value is part of it. */
  hashIsText?: boolean;
  /** The order in the releases of its first package before `major`. */
  before?: { major: number; files: string[] };
}

export interface Commands {
  /** For a project that has no `build` script. Its first word also identifies the tool in one. */
  build: string;
  /** For a project that has none of `devScripts`. */
  dev?: string;
  /** Default: dev, serve, start. */
  devScripts?: string[];
  /** What makes the dev server listen on `{port}` of every address. Without it: HOST and PORT. */
  devFlags?: string;
  /** Default: 3000. */
  devPort?: number;
}

export interface Folder {
  /** The usual folder, from the project's. A `*` is one folder of any name. */
  dir: string;
  /** The flag or variable in the build script that names another. */
  flag?: string;
  /** The key in `CONFIG.config.*` that names another, as `[CONFIG, KEY]`. */
  setting?: [string, string];
  /** The part of that folder that is meant, such as `client`. */
  inside?: string;
}

/** What `init` writes before there is a build. A build's manifest has its own `server`. */
export interface Server extends Folder {
  /** `node` or a package's program, run in the project's folder. `{dir}` stands for the build's. */
  command: string[];
  /** Whether it loads the project's production dependencies. */
  needsPackages?: boolean;
  /** What makes it listen on every address, as `NAME=value`. */
  env?: string[];
  /** A project builds the server only if one of these is found. */
  when?: Sign[];
  /** A project builds the static site if one of these is found. */
  unless?: Sign[];
  /** The server to consider for a project that does not build this one. */
  otherwise?: Server;
}

/**
 * A regular expression, and where to find it: in the build script (`script`), in a file
 * (`angular.json`), or in a config with any extension (`svelte.config`).
 */
export type Sign = [where: string, pattern: string];
