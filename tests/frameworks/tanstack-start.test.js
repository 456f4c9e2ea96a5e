import { test } from "node:test";
import { behavesAsRebuilt, compare } from "./differential.js";
import { tanStackStart } from "./tanstack-start.js";

behavesAsRebuilt("TanStack Start", 1, tanStackStart(false));
test("TanStack Start 1, with Nitro", (t) =>
  compare(t, "TanStack Start 1.", tanStackStart(true), false));
