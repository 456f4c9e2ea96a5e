// A plain build that holds placeholders, filled by `apply --in-place`.

import assert from "node:assert/strict";
import { test } from "node:test";
import { run, unbake } from "../support/commands.js";
import { app } from "../support/folders.js";
import { deploy, next, observe, readyComponent, startServer } from "./support.js";

const TEXT = "process.env.NEXT_PUBLIC_TEXT";
const FILES = {
  "package.json": "{}",
  "next.config.js": 'module.exports = { output: "standalone", experimental: { cpus: 1 } };',
  "app/ready.js": readyComponent(
    `{${TEXT}}<Link id="long" href="/long">.</Link>`,
    'import Link from "next/link";',
  ),
  "app/layout.js": `import { Ready } from "./ready";
    export const metadata = { title: ${TEXT} };
    export default ({ children }) => <html><body>{children}<Ready /></body></html>;`,
  "app/page.js": `export default () => <main>{${TEXT}}</main>;`,
  // React sends text of this length in a row that starts with its length.
  "app/long/page.js": `export default () => <main>{"é".repeat(1100) + ${TEXT}}<b>after</b></main>;`,
  "app/live/page.js": `export const dynamic = "force-dynamic"; export default () => <main>{${TEXT}}</main>;`,
  "pages/old.js": `import { Ready } from "../app/ready";
    export const getStaticProps = () => ({ props: { text: ${TEXT} } });
    export default function Old({ text }) { return <><main>{text}</main><Ready /></>; }`,
};

test("BAKED_ placeholders in standalone output", async (t) => {
  const dir = await app(t, "next16", FILES);
  const baked = { NEXT_PUBLIC_TEXT: "BAKED_NEXT_PUBLIC_TEXT" };
  await run(await next("next16", "build"), { cwd: dir, env: baked });
  const { root, app: cwd, command } = deploy(t, dir);

  for (const value of ["a\"b'c`d\\e </script><!-- & 日本 🙂 ${x}", "short"]) {
    await unbake(["apply", ".next", "--in-place", "--placeholder", "BAKED_{name}"], {
      cwd,
      env: { NEXT_PUBLIC_TEXT: value },
    });
    const server = await startServer(t, command, { cwd: root });
    const visits = [["/", "#long"], ["/long"], ["/live"], ["/old"]];
    const seen = await observe(t, server.url, visits);
    const long = `${"é".repeat(1100)}${value}after`;
    for (const [route, { sent, hydrated, errors }] of Object.entries(seen)) {
      const content = [route === "/long" ? long : value, `${value}.`];
      assert.deepEqual([sent.content, hydrated.content, errors], [content, content, []], route);
    }
    const { hydrated, followed, wasClientSide } = seen["/"];
    assert.deepEqual([hydrated.title, followed[0], wasClientSide], [value, long, true]);
    await server.stop();
  }
});
