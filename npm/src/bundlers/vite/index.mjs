import { plugins } from "./plugin.cjs";

/** @returns {import("vite").Plugin[]} */
export default function unbake() {
  return plugins({ attached: false });
}
