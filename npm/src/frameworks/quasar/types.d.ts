// The parts of Quasar CLI's own data that the adapter uses.

export interface Context {
  prod: boolean;
  /** Such as `spa` or `ssr`. */
  modeName: string;
  appPaths: { appDir: string; pwaDir: string; quasarConfigFilename: string };
}

type Table = Record<string, string>;

/** quasar.config, after Quasar has filled in its defaults. */
export interface QuasarConf {
  ctx: Context;
  build: {
    distDir: string;
    publicPath: string;
    vueRouterBase: string;
    vitePlugins: unknown[];
    /** In version 2, more members of `process.env`. In version 3, the settings for .env files. */
    // eslint-disable-next-line @typescript-eslint/no-explicit-any -- Its shape depends on the version.
    env?: any;
    /** Version 2. */
    rawDefine?: Table;
    envFolder?: string;
    envFiles?: string[];
    envFilter?: (entries: Table) => Table | undefined;
    /** Version 3. */
    define?: Table;
  };
  metaConf: {
    /** Version 2: the entries of the .env files. */
    fileEnv?: Table;
    /** Version 3: the definitions that it has made of the variables with a client prefix. */
    clientEnvDefineList?: Table;
  };
  pwa: { workboxMode: string; swFilename: string };
  htmlVariables: { pwaManifest?: Record<string, unknown> };
}
