import adapter from "@sveltejs/adapter-node";
import { sveltekit } from "@sveltejs/kit/vite";

const options = { version: { name: "1" }, output: { bundleStrategy: "single" } };
export default { plugins: [sveltekit({ adapter: adapter({ precompress: false }), ...options })] };
