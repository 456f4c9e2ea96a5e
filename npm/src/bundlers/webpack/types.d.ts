// webpack 4, webpack 5 and Rspack share one plugin. A `Dialect` holds what differs between them, and
// a framework's `Hooks` what it adds to its bundler.

import type { Compilation, Compiler, DefinePlugin, Module } from "webpack";
import type { Defines } from "../../core/defines.cjs";
import type { Findings } from "../../core/findings.cjs";
import type { Observed } from "../../core/observe/analysis.cjs";
import type { Choices } from "./choices.cjs";
import type { Definitions } from "./definitions.cjs";

export type Table = DefinePlugin["definitions"];

/** How to notice the compilers of one bundler: webpack or Rspack. */
export interface Tool {
  /** The module that exports this as `tool`, for the observer to load. */
  file: string;
  /** The ends of the paths of modules that load before a config does. */
  loadedBeforeConfig: string[];
  /** Calls `listener` for each new compiler, just before the config's plugins are applied. */
  onCompiler(listener: (compiler: Compiler, dialect: Dialect, folder: string) => void): void;
}

export interface Dialect {
  /** The name of its file in `frameworks/`. */
  id: "webpack" | "rspack";
  /** With its version. */
  name: string;
  exports: Compiler["webpack"];
  /** What must exist, as paths that start with `exports`, `compiler` or `compilation`. */
  reliedOn: string[];
  /** The definitions of a `DefinePlugin`. */
  tableOf(plugin: object): Table;
  /** Gives each module a look-up for each variable that it names, unless that chooses a module. */
  rewriteModules(compiler: Compiler, capture: Capture): void;
  /** Makes the hash of each chunk depend on `text`. */
  addToHashes(compilation: Compilation, text: string): void;
  /** Runs `edit` when the chunks' files exist, before any minifier. */
  onChunks(compilation: Compilation, edit: () => void): void;
  /** Runs `edit` when the pages exist, with whatever was inlined into them. */
  onPages(compilation: Compilation, edit: () => void): void;
  /** Keeps the cache on disk apart from that of plain builds. */
  separateCache(compiler: Compiler, version: string): void;
}

/** A compilation's modules, as far as choices.cjs needs them. */
export interface Graph {
  entries: Module[];
  edgesOf(module: Module): Edge[];
  /** Whether it, or the search for one of its dependencies, has failed. */
  isBroken(module: Module): boolean;
}

export interface Edge {
  /** Absent if the module is missing. */
  target?: Module | null;
  isEager: boolean;
  isFrom(guard: Guard): boolean;
}

/** A `require` or `import()` behind a condition that reads variables. */
export interface Guard {
  range: number[];
  /** Its specifier, if the code spells that out. */
  request?: string;
  isLazy: boolean;
  /** Where those reads start. */
  reads: number[];
}

export interface Project {
  root: string;
  /** The name of its file in `frameworks/`. */
  framework: string;
  bundler: string;
  prefixes: string[];
  /** Highest first. */
  envFiles: string[];
  env: Record<string, string | undefined>;
  /** The names that the framework defines for itself. */
  builtIn?: RegExp;
  /** The keys of `process.env` and `import.meta.env` that hold the base path. */
  baseKeys?: string[];
  /** The parameter of its HTML templates that holds the base path. */
  baseParameter?: string;
  /** Whether those keys and that parameter have the base path without its final slash. */
  hasBareBase?: boolean;
  /** Whether its base path is also in routes and pages, and so cannot move. */
  hasFixedBase?: boolean;
  /** How its HTML templates also name a variable: `<%= NAME %>`, or `%NAME%`. */
  templates?: "bare" | "percent";
  /** The objects that get a key for each public variable, for when the observer did not run. */
  owners?: string[];
  /** Whether its server bundle renders pages during the build, and is not deployed. */
  prerenders?: boolean;
}

/** What `frameworks/ID/index.cjs` exports, for a framework that is built on webpack or Rspack. */
export interface Hooks {
  /** What differs from `plain`, if this framework has made `compiler`. */
  recognize(compiler: Compiler, plain: Project): Partial<Project> | undefined;
  /** Runs in the observer. What it returns gives the framework's own settings after each run. */
  watchSettings?(): () => unknown;
  /** Gets what those settings were seen to do with variables. */
  useSettings?(observed: Observed, findings: Findings): void;
}

/** One compiler's capture. */
export interface Capture {
  dialect: Dialect;
  project: Project;
  findings: Findings;
  defines: Defines;
  definitions: Definitions;
  choices: Choices;
}
