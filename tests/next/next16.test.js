import { test } from "node:test";
import { compareWithRebuild } from "./differential.js";
import { otherStarts } from "./starts.js";

test("Next.js 16", (t) => {
  const bundlers = { Turbopack: [], webpack: ["--webpack"] };
  return compareWithRebuild(
    t,
    "next16",
    { middleware: "proxy", scripts: "'self' 'unsafe-inline'", bundlers },
    otherStarts("next16"),
  );
});
