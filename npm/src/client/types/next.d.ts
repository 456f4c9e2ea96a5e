import type { ScriptProps } from "next/script.js";
import type { ReactElement, ReactNode } from "react";
import type { Env } from "./index.js";

export * from "./index.js";
export * from "./react.js";

export interface PublicEnvScriptProps {
  /** The nonce for a Content-Security-Policy, or the request header that holds it. */
  nonce?: string | { headerKey: string };
  /** Renders a plain `<script>`, which runs before any of Next.js's code. */
  disableNextScript?: boolean;
  /** For `next/script`. The strategy is `beforeInteractive` unless it is set here. */
  nextScriptProps?: ScriptProps;
}

export interface EnvScriptProps extends PublicEnvScriptProps {
  env: Env;
}

/** Sets the browser's frozen `__ENV` to `env`. */
export function EnvScript(props: EnvScriptProps): ReactElement | Promise<ReactElement>;

/** Sets it to the server's `NEXT_PUBLIC_` variables. The page is then rendered on each request. */
export function PublicEnvScript(props: PublicEnvScriptProps): Promise<ReactElement>;

/** Provides the server's `NEXT_PUBLIC_` variables. The page is then rendered on each request. */
export function PublicEnvProvider(props: { children?: ReactNode }): Promise<ReactElement>;
