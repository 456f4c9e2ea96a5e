import type { Plugin } from "vite";

/** Captures `vite build`, as `unbake build` does. The dev server is left alone. */
export default function unbake(): Plugin[];
