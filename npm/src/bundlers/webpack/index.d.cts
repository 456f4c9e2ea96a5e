import type { Compiler } from "webpack";

/** Captures a webpack build, as `unbake build` does. The dev server is left alone. */
declare class UnbakePlugin {
  apply(compiler: Compiler): void;
}

export = UnbakePlugin;
