import type { ReactElement, ReactNode } from "react";
import type { Env } from "./index.js";

/** Gives `env` to {@link useEnvContext} in the components below. */
export function EnvProvider(props: { env: Env; children?: ReactNode }): ReactElement;

/**
 * The values of the nearest provider.
 * @throws If there is none.
 */
export function useEnvContext(): Env;
