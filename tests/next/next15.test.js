import { test } from "node:test";
import { compareWithRebuild } from "./differential.js";
import { otherStarts } from "./starts.js";

test("Next.js 15", (t) => {
  const bundlers = { Turbopack: ["--turbopack"], webpack: [] };
  return compareWithRebuild(
    t,
    "next15",
    { middleware: "middleware", bundlers },
    otherStarts("next15"),
  );
});
