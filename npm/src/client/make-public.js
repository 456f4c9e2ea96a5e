export const NEXT_PREFIX = "NEXT_PUBLIC_";

/** @type {typeof import("./types/index.js").makeEnvPublic} */
export function makeEnvPublic(names, { logLevel } = {}) {
  /** @param {string} message */
  const warn = (message) => {
    if (logLevel !== "silent" && logLevel !== "error") console.warn(`unbake: ${message}`);
  };
  for (const name of [names].flat()) {
    if (!process.env[name]) {
      warn(`'${name}' is not set, so it was not made public`);
    } else if (name.startsWith(NEXT_PREFIX)) {
      warn(`'${name}' is already public`);
    } else {
      process.env[NEXT_PREFIX + name] = process.env[name];
      if (!logLevel) console.log(`unbake: '${name}' is public as '${NEXT_PREFIX}${name}'`);
    }
  }
}
