// Server components that hand variables to the browser.

import Script from "next/script.js";
import { connection } from "next/server.js";
import { createElement } from "react";
import { envScriptCode } from "./env.js";
import { NEXT_PREFIX } from "./make-public.js";
import { EnvProvider } from "./react.js";

/** Waits for a request: a prerendered page would hold the build's values. */
async function publicEnv() {
  await connection();
  return Object.fromEntries(
    Object.entries(process.env).filter(([name]) => name.startsWith(NEXT_PREFIX)),
  );
}

/** @param {string} name */
async function requestHeader(name) {
  // A static import would make Next.js reject this file in a client component's graph.
  const { headers } = await import("next/headers.js");
  try {
    return (await headers()).get(name) ?? undefined;
  } catch (error) {
    // Next.js also throws to leave prerendering, and that must pass.
    if (String(error).includes("outside a request scope")) return undefined;
    throw error;
  }
}

/** @type {typeof import("./types/next.js").EnvScript} */
export function EnvScript({ env, nonce, disableNextScript, nextScriptProps }) {
  /** @param {string | undefined} nonce */
  const render = (nonce) => {
    const own = { nonce, dangerouslySetInnerHTML: { __html: envScriptCode(env) } };
    return disableNextScript
      ? createElement("script", own)
      : createElement(Script, { strategy: "beforeInteractive", ...nextScriptProps, ...own });
  };
  // Asynchronous only when it must be, so that the Pages Router can render it too.
  return nonce && typeof nonce === "object"
    ? requestHeader(nonce.headerKey).then(render)
    : render(nonce ?? undefined);
}

/** @type {typeof import("./types/next.js").PublicEnvScript} */
export async function PublicEnvScript(props) {
  return EnvScript({ ...props, env: await publicEnv() });
}

/** @type {typeof import("./types/next.js").PublicEnvProvider} */
export async function PublicEnvProvider({ children }) {
  return createElement(EnvProvider, { env: await publicEnv() }, children);
}
