// The parts of @angular/build's own data that the adapter uses.

/** A build's options, once the builder has normalized them. */
export interface Options {
  workspaceRoot: string;
  projectRoot: string;
  tsconfig: string;
  entryPoints: Record<string, string>;
  watch?: boolean;
  incrementalResults: boolean;
  baseHref?: string;
  define?: Record<string, string>;
  /** By the file that is replaced. */
  fileReplacements?: Record<string, string>;
  indexHtmlOptions?: { input: string; output: string; transformer?(html: string): Promise<string> };
  outputOptions: { base: string; browser: string; server: string; ignoreServer: boolean };
  outputMode?: "server" | "static";
  serverEntryPoint?: string;
  externalDependencies?: string[];
  ssrOptions?: { entry?: string; platform?: string };
  i18nOptions: {
    shouldInline: boolean;
    flatOutput?: boolean;
    inlineLocales: Set<string>;
    locales: Record<string, { subPath: string }>;
  };
}

/** What a build gives, before it is written. */
export interface Result {
  errors: unknown[];
  outputFiles: { path: string; type: number; text: string }[];
}

/** The `ngxEnv` option of @ngx-env/builder, and the .env files that it has read. */
export interface NgxEnv {
  settings: { prefix?: string; define?: string; runtime?: boolean };
  files: string[];
}

/** The arguments of the builder's `prerenderPages`. */
export type PrerenderCall = [
  root: string,
  baseHref: string,
  appShell: unknown,
  settings: { discoverRoutes: boolean } | undefined,
  files: Result["outputFiles"],
  assets: { destination: string }[],
  outputMode: Options["outputMode"],
];

/** What that gives. */
export interface Prerendered {
  /** By file. */
  output: Record<string, { appShellRoute: boolean }>;
  serializableRouteTreeNode: { route: string; renderMode?: number; redirectTo?: string }[];
}

/** How the builder prerendered one language. */
export interface Prerender {
  /** Of its server files, beside the renderer. */
  folder: string;
  /** By their path. Each `file` is a URL from the build's folder. */
  assets: Record<string, { file: string; type?: string }>;
  launchesServer: boolean;
  listsRoutes: boolean;
}

/** What renderer.mjs is given. */
export interface Plan {
  prerenders: Prerender[];
  outputMode: Options["outputMode"];
  /** The path that asks for the list of routes. */
  list: string;
  /** The builder's page for a redirect, split where its target goes. */
  redirect: string[];
}
