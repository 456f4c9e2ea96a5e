export { PUBLIC_ENV_KEY, env, envScriptCode, requireEnv, serverOnly } from "./env.js";
export { makeEnvPublic } from "./make-public.js";
export { envParsers } from "./parsers.js";
