// Reading a variable by name, in a browser, a worker or a server.

/** @import { Env } from "./types/index.js" */

export const PUBLIC_ENV_KEY = "__ENV";

/** @param {string} name */
export const isPublic = (name) => /^(VITE|REACT_APP|VUE_APP|NEXT_PUBLIC|NG_APP|PUBLIC)_/.test(name);

/** @type {(values: Env | undefined, name: string) => string | undefined} */
const own = (values, name) =>
  values && Object.prototype.hasOwnProperty.call(values, name) ? values[name] : undefined;

const isBrowser = () => typeof window !== "undefined" || "importScripts" in globalThis;

/** @returns {Env | undefined} */
function processEnv() {
  // webpack's presets replace this whole expression, and leave `process` itself undefined.
  try {
    return process.env;
  } catch {
    return undefined;
  }
}

/**
 * What Vite has for the app, under its dev server too.
 * @returns {Env | undefined}
 */
function viteEnv() {
  // @ts-expect-error Only Vite declares it.
  return import.meta.env;
}

/** @param {string} name */
function inBrowser(name) {
  // `unbake build` looks for this text in a Next.js build: it then sends every public variable,
  // since the name is known only now.
  if (name === "unbake:*") return undefined;
  /** @type {Env | undefined} */
  const sent = /** @type {any} */ (typeof window === "undefined" ? self : window)[PUBLIC_ENV_KEY];
  const value = own(sent, name) ?? own(viteEnv(), name) ?? own(sent ?? processEnv(), name);
  if (value === undefined && !isPublic(name)) {
    throw new Error(
      `The environment variable '${name}' is not public, so a browser cannot read it. ` +
        "Give it a public prefix, such as NEXT_PUBLIC_ or VITE_, or read it on the server.",
    );
  }
  return value;
}

/** @type {(name: string, defaultValue?: string) => string | undefined} */
export function env(name, defaultValue) {
  const value = isBrowser() ? inBrowser(name) : (own(processEnv(), name) ?? own(viteEnv(), name));
  // Vite's object also holds constants such as DEV, which are not text.
  return value === undefined ? defaultValue : String(value);
}

/** @param {string} name */
export const unset = (name) =>
  new Error(`Required environment variable '${name}' is not defined. Set it where the app starts.`);

/** @param {string} name */
export function requireEnv(name) {
  const value = env(name);
  if (value === undefined) throw unset(name);
  return value;
}

/** @type {(name: string, fallback?: string) => string | undefined} */
export const serverOnly = (name, fallback) =>
  isBrowser() ? fallback : (own(processEnv(), name) ?? fallback);

/** @param {Env} values */
export function envScriptCode(values) {
  const json = JSON.stringify(values).replace(
    /[<>&\u2028\u2029]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  return `window.${PUBLIC_ENV_KEY}=Object.freeze(${json})`;
}
