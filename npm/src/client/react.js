"use client";

import { createContext, createElement, useContext, useMemo } from "react";

/** @import { Env } from "./types/index.js" */

const Context = /* #__PURE__ */ createContext(/** @type {Env | undefined} */ (undefined));

/** @type {typeof import("./types/react.js").EnvProvider} */
export function EnvProvider({ env, children }) {
  const value = useMemo(() => Object.freeze({ ...env }), [env]);
  return createElement(Context.Provider, { value }, children);
}

/** @type {typeof import("./types/react.js").useEnvContext} */
export function useEnvContext() {
  const env = useContext(Context);
  if (!env) throw new Error("useEnvContext needs an EnvProvider or PublicEnvProvider above it.");
  return env;
}
