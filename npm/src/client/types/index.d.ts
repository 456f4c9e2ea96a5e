/** Variables by name. */
export type Env = Readonly<Record<string, string | undefined>>;

/** The global that holds the values in a browser. */
export const PUBLIC_ENV_KEY: "__ENV";

/**
 * A variable's value. The default applies only when it is unset, not when it is empty.
 * @throws In a browser, if the name is not public.
 */
export function env(name: string): string | undefined;
export function env(name: string, defaultValue: string): string;

/**
 * Like {@link env}, for a variable that must be set.
 * @throws If it is unset.
 */
export function requireEnv(name: string): string;

/** A variable's value on a server, and the fallback in a browser. Never throws. */
export function serverOnly(name: string): string | undefined;
export function serverOnly(name: string, fallback: string): string;

/** Like {@link env}, with a conversion. Each default applies only when the variable is unset. */
export const envParsers: {
  /** True for `true`, `1`, `yes` and `on`, in any case. The default is `false`. */
  readonly boolean: (name: string, defaultValue?: boolean) => boolean;
  /** As `Number()` reads it, or an error. The default is 0. */
  readonly number: (name: string, defaultValue?: number) => number;
  /** Split at commas and trimmed, without empty items. The default is `[]`. */
  readonly array: (name: string, defaultValue?: string[]) => string[];
  /** Throws if it is not JSON, or is unset with no default. */
  readonly json: <T = unknown>(name: string, defaultValue?: T) => T;
  /** The text as it was typed. Throws if it is not a URL, or is unset with no default. */
  readonly url: (name: string, defaultValue?: string) => string;
  /** Throws if it is not one of `allowed`, or is unset with no default. */
  readonly enum: <T extends string>(name: string, allowed: readonly T[], defaultValue?: T) => T;
};

export interface MakeEnvPublicOptions {
  /** The least that is logged. Without it, each copy is logged too. */
  logLevel?: "silent" | "error" | "warn" | "info";
}

/** Copies each variable `NAME` to `NEXT_PUBLIC_NAME`. For next.config. */
export function makeEnvPublic(
  names: string | readonly string[],
  options?: MakeEnvPublicOptions,
): void;

/** Code for an inline script that sets the frozen global to `values`. Safe inside `<script>`. */
export function envScriptCode(values: Env): string;
