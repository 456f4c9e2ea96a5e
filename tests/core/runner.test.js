// scripts/test cannot hang.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { runJob } from "../../scripts/testing/job.js";
import { nodeTask } from "../../scripts/testing/plan.js";
import { folder } from "../support/folders.js";
import { until } from "../support/waiting.js";

test("a test that hangs in its clean-up fails by name, and its server ends", async (t) => {
  const dir = folder(t, {
    "hangs.cjs": `const { test } = require("node:test");
      test("ends", () => {});
      test("outer", (t) => t.test("inner", (t) => {
        const { pid } = require("child_process").spawn("sleep", ["600"], { stdio: "inherit" });
        require("fs").writeFileSync(__dirname + "/pid", String(pid));
        t.after(() => new Promise(() => setInterval(() => {}, 1000)));
      }));`,
  });
  const task = nodeTask(path.join(dir, "hangs.cjs"), path.join(dir, "log"));
  const limits = { silence: 60, total: 60 };
  const job = runJob({ ...task, env: { NODE_TEST_CONTEXT: undefined } }, limits);
  await until("it hangs", () => task.unfinished().length === 2 && fs.existsSync(`${dir}/pid`));
  limits.silence = 1;
  assert.match((await job).fault, /^stopped after \d+ s, while running outer > inner$/);

  const pid = Number(fs.readFileSync(path.join(dir, "pid")));
  await until("the server has gone", () => {
    try {
      return !process.kill(pid, 0);
    } catch {
      return true;
    }
  });
});
