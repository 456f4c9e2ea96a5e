// What we use of Next.js, for checking this package where Next.js is not installed.

declare module "next/script.js" {
  export type ScriptProps = import("react").ComponentProps<"script"> & { strategy?: string };
  export default function Script(props: ScriptProps): import("react").ReactElement | null;
}

declare module "next/server.js" {
  export function connection(): Promise<void>;
}

declare module "next/headers.js" {
  export function headers(): Promise<Headers>;
}
