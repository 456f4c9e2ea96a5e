import { test } from "node:test";
import { rendersAgain } from "./prerendered.js";

test("Next.js 16 with Turbopack renders pages again", (t) => rendersAgain(t, "next16"));
test("Next.js 15 with webpack renders pages again", (t) => rendersAgain(t, "next15"));
