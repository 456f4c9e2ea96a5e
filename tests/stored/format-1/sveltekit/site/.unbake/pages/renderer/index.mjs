import { renderer } from "./renderer.mjs";
var unbake_renderer_default = (surroundings) => renderer(surroundings, {
	"list": "(the list of pages)",
	"base": "",
	"prefix": "",
	"origin": "http://sveltekit-prerender",
	"appDir": "_app",
	"built": ".svelte-kit/output/server",
	"assets": "static"
}, {
	manifest: () => import("./compiled/manifest-full.js"),
	index: () => import("./compiled/index.js"),
	internal: void 0,
	env: () => import("./compiled/env.js")
});
export { unbake_renderer_default as default };
