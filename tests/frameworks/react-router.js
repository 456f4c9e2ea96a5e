// Its starter is not in any package, so this is the app of its installation guide.

import { write } from "../support/folders.js";
import { components, fetchPosts, ready } from "./react-app.js";
import { RAW_RESPONSE } from "./support.js";

const files = (isStatic) => ({
  "package.json": JSON.stringify({
    type: "module",
    dependencies: Object.fromEntries(
      ["@react-router/node", "isbot", "react", "react-dom", "react-router"].map((it) => [it, "*"]),
    ),
  }),
  "tsconfig.json": '{ "compilerOptions": { "jsx": "react-jsx" } }',
  "vite.config.ts": `import { reactRouter } from "@react-router/dev/vite";
    export default { plugins: [reactRouter()] };`,
  "react-router.config.ts": `export default {
    ssr: ${!isStatic},
    prerender: ["/", "/posts", "/plain", "/feed.txt", ...(process.env.VITE_DRAFTS ? ["/drafts"] : [])],
  };`,
  "app/routes.ts": `import { index, route } from "@react-router/dev/routes";
    export default [
      index("home.tsx"), route("posts", "posts.tsx"), route("plain", "plain.tsx"), route("feed.txt", "feed.ts"),
      route("drafts", "plain.tsx", { id: "drafts" }),
      ${isStatic ? "" : 'route("live", "live.tsx"), route("raw", "raw.ts"),'}
    ];`,
  // With a script of its own in the head, which React 18 must not confuse with the data block.
  "app/root.tsx": `import { Links, Meta, Outlet, Scripts } from "react-router";
    export const Layout = ({ children }) => (
      <html lang="en">
        <head><meta charSet="utf-8" /><Meta /><Links /><script dangerouslySetInnerHTML={{ __html: "1" }} /></head>
        <body>{children}<Scripts /></body>
      </html>
    );
    export default () => <Outlet />;`,
  "app/components.tsx": components,
  "app/ready.tsx": ready,
  "app/home.tsx": `import { Link } from "react-router";
    import { InBrowser, values } from "./components";
    globalThis.startWorker = () => new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
    export const meta = () => [{ title: import.meta.env.VITE_FLAG }];
    export default () => <><main>{values()}</main><Link to="/posts">a</Link>${isStatic ? "" : '<Link to="/live">b</Link>'}<InBrowser /></>;`,
  "app/posts.tsx": `import { Ready } from "./ready";
    export const loader = async () => ({ name: import.meta.env.VITE_NAME, posts: await ${fetchPosts} });
    export default ({ loaderData }) => <><main>{loaderData.name} {loaderData.posts}</main><Ready /></>;`,
  "app/plain.tsx": `import { Ready } from "./ready";
    export default () => <><main data-stamp={Math.random()} suppressHydrationWarning>plain</main><Ready /></>;`,
  "app/feed.ts":
    "export const loader = () => new Response(`feed of ${import.meta.env.VITE_NAME}`);",
  "app/worker.ts": "postMessage(import.meta.env.VITE_NAME);",
  "app/raw.ts": `export const loader = () => ${RAW_RESPONSE};`,
  "app/live.tsx": `import { InBrowser } from "./components";
    export const loader = () => ({ length: process.env.SECRET.length });
    export default ({ loaderData }) => <><main>{import.meta.env.VITE_NAME} {loaderData.length}</main><InBrowser /></>;`,
});

export const reactRouter = (toolchain, bin) => ({
  toolchain,
  create: async (dir, { isStatic }) => write(dir, files(isStatic)),
  prefix: "VITE_",
  build: ["react-router", "build"],
  server: {
    dir: "build",
    command: ["node", `node_modules/@react-router/serve/${bin}`, "build/server/index.js"],
    needsPackages: true,
    files: "build/client",
    handler: `import { createRequestHandler } from "react-router";
      import * as build from "./build/server/index.js";
      const handle = createRequestHandler(build);
      export const fetch = (request) => handle(request);`,
  },
  site: "build/client",
  fetches: ["/feed.txt", "/posts.data"],
});
