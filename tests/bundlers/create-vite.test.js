// Apps that we did not write, each built through another package manager.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { run } from "../support/commands.js";
import { app, toolchain, write } from "../support/folders.js";
import { differential } from "./differential.js";
import { AWKWARD } from "./sources.js";

const SCRIPT = `
const text = import.meta.env.VITE_TEXT ?? "no text";
const beta = import.meta.env.VITE_BETA === "on";
`;

const TEMPLATES = {
  "react-ts": {
    command: ["npm", "run", "build"],
    file: "src/App.tsx",
    edit: (source) =>
      source
        .replace("function App", `${SCRIPT}$&`)
        .replace("<h1>", "$&{beta && <b>Beta </b>}{text} "),
  },
  vue: {
    command: ["pnpm", "run", "build"],
    file: "src/components/HelloWorld.vue",
    edit: (source) =>
      source
        .replace("</script>", `${SCRIPT}$&`)
        .replace("<h1>", '$&<b v-if="beta">Beta </b>{{ text }} '),
  },
  svelte: {
    command: ["yarn", "--offline", "build"],
    file: "src/App.svelte",
    edit: (source) =>
      source
        .replace("</script>", `${SCRIPT}$&`)
        .replace("<h1>", "$&{#if beta}<b>Beta </b>{/if}{text} {import.meta.env.VITE_TITLE} "),
  },
};

for (const [template, { command, file, edit }] of Object.entries(TEMPLATES)) {
  test(`create-vite's ${template} template, through ${command[0]}, behaves as if rebuilt`, async (t) => {
    const bin = path.join(await toolchain("vite8"), "node_modules/.bin");
    const buildEnv = { PATH: bin + path.delimiter + process.env.PATH };
    const parent = await app(t, "vite8");
    await run([path.join(bin, "create-vite"), "app", "--template", template, "--no-interactive"], {
      cwd: parent,
    });
    const dir = path.join(parent, "app");
    const read = (name) => fs.readFileSync(path.join(dir, name), "utf8");
    write(dir, {
      [file]: edit(read(file)),
      "index.html": read("index.html").replace("<title>", "$&%VITE_TITLE% "),
      ".env": "VITE_TITLE=Default\n",
    });
    await differential(t, {
      dir,
      command,
      buildEnv,
      // Only the capture has to get through the package manager, and past the type checker.
      rebuild: () => ["vite", "build"],
      pages: ["/"],
      environments: {
        "nothing set": {},
        "awkward values": { VITE_TEXT: AWKWARD, VITE_BETA: "on", VITE_TITLE: "QA" },
      },
      check({ text, title }, env) {
        assert.equal(text.includes("Beta"), env.VITE_BETA === "on");
        assert.equal(text.includes("no text"), env.VITE_TEXT === undefined);
        assert.equal(text.includes("</script>"), env.VITE_TEXT === AWKWARD);
        assert.equal(title, `${env.VITE_TITLE ?? "Default"} app`);
      },
    });
  });
}
