// Everything, so that one import serves a Next.js app. A bundler keeps only the files that it uses.
export * from "./index.js";
export { EnvScript, PublicEnvProvider, PublicEnvScript } from "./next-components.js";
export { EnvProvider, useEnvContext } from "./react.js";
