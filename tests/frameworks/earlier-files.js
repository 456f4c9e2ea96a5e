// Whether a server sends an earlier release's files. The manual, `unbake image` and the server agree.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { rowOf } from "../docs/abilities.js";
import { AMD64, image, project } from "../ship/support/images.js";
import { defer } from "../support/scope.js";

/** `row` names the framework in the manual, `dir` is its captured server, and `start` starts that. */
export async function agreesOnEarlierFiles(t, row, version, dir, start) {
  const exceptions = ["only for a static site", `yes, except with version ${version}'s server`];
  if (fs.existsSync(path.join(dir, "nitro.json")))
    exceptions.push("yes, except with Nitro's server");
  const isPromised = !exceptions.includes(rowOf(row)["Earlier releases"]);

  // It stops at the missing base, or before that, where it would read the earlier release.
  const args = [dir, "--tag=a", "--out=a.tar", "--base=./base.tar", "--previous=./old.tar"];
  const { stderr } = await image(project(t), [...args, ...AMD64], { status: 1 });
  assert.match(stderr, isPromised ? /cannot read `.\/old.tar`/ : /`--previous` has no effect/);

  const { hashed, server } = JSON.parse(fs.readFileSync(`${dir}/.unbake/manifest.json`));
  const own = hashed.find((name) => name.startsWith(`${server.public}/`) && name.endsWith(".js"));
  const added = `${path.dirname(own)}/earlier-BXk3f9aZ.js`;
  fs.writeFileSync(path.join(dir, added), "earlier");
  defer(t, () => fs.rmSync(path.join(dir, added)));
  const { url } = await start();
  const get = (name) => fetch(url + name.slice(server.public.length));
  assert.equal((await get(own)).status, 200);
  assert.equal((await (await get(added)).text()) === "earlier", isPromised);
}
