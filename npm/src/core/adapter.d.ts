// The contract between the core and a bundler's adapter, which has five steps:
//
//   1. attach   `Adapter`, listed in preload.cjs
//   2. begin    `new Findings(root)`, and `new Defines(env, findings.code)` for the config's definitions
//   3. rewrite  each module with `new Reads(findings, defines, definitions).edits(…)`, or else the
//               table of definitions with `defines.withLookUps(…)`
//   4. place    `findings.code.runtime(…)` before each entry, and `findings.code.provide()` in ENV_FILE
//   5. report   `findings.emitted(file)` for each `OutputFile`, then `findings.report(build)`
//
// tests/core/adapter.test.js has a whole adapter.

import type { Seen } from "./defaults.cjs";
import type { Defines } from "./defines.cjs";

export interface Adapter {
  /** Runs in every Node process of a build. It loads the rest only when its bundler shows up. */
  attach(): void;
}

/** What the plain bundler would replace in a module. */
export interface Definitions {
  /** Code, by the expression that it stands for. */
  table: Record<string, string | undefined>;
  /** The bundler's own `import.meta.env`: any name with a prefix, and the keys that it fills in. */
  metaEnv?: { prefixes: string[]; constants: string[] };
  toolEnv?: ToolEnvObject;
  /** Code to use in place of some definitions in `table`, by their expression. */
  rewrites?: Record<string, string>;
  /** Whether the code runs only on a server, so that none of its reads sends a value to browsers. */
  onServer?: boolean;
}

/** An object of variables that a tool around the bundler fills, by defining one member at a time. */
export interface ToolEnvObject {
  /** Such as `process.env`. */
  path: string;
  /** Whether the member `name` is the variable of that name, where `file` reads it. It may be unset. */
  has(name: string, file: string): boolean;
  /** The code of a function that converts a variable's text as the tool does, say into a boolean. */
  convert: string;
  /** The variables with these prefixes also show when code lists the whole object. */
  prefixes: string[];
}

/** A file that the bundler made for browsers. */
export interface OutputFile {
  /** Inside the output folder, with forward slashes. */
  name: string;
  /** The final text of a script or style sheet that was made of modules. */
  code?: string;
  /** Whether it starts the app. The pages that load it get the data block. */
  isEntry?: boolean;
  /** Whether its name holds a hash of its content. */
  isHashed?: boolean;
}

export interface Build {
  /** The output folder. */
  dir: string;
  /** The name of a file in `frameworks/`, without `.json`. */
  framework: string;
  /** Name and version, for people. */
  bundler: string;
  /** Those that make a variable public. */
  prefixes: string[];
  /** Highest first. They need not exist. */
  envFiles: string[];
  /** Its `env` holds the values that the build saw. */
  defines: Defines;
  /** More keys for the manifest, such as `server`. */
  manifest?: object;
  warnings?: string[];
  /** Texts that the adapter has made of the build's values and written into the output itself. */
  filled?: string[];
}

/** What an adapter knows of a variable besides its reads. */
export interface Traits {
  /** What a start checks, in the shape of a `[vars.NAME]` table. */
  rule?: object;
  /** Its value in the app's source, which takes the place of the one in the build's environment. */
  default?: Seen;
  /**
   * Whether the manifest may hold the build's value. Say `true` only if a plain build holds it too.
   * `false` also keeps it from browsers. Otherwise its name and its reads decide.
   */
  isStored?: boolean;
}
