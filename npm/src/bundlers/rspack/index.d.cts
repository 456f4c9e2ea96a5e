/** Captures an Rspack or Rsbuild build, as `unbake build` does. The dev server is left alone. */
declare class UnbakePlugin {
  apply(compiler: object): void;
}

export = UnbakePlugin;
