// What a password costs: the page behind one, against the open page.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { freePort } from "../../tests/support/commands.js";
import { median, ratio, scoped, table } from "../support.js";
import { inTurns } from "./load.js";
import { get, launch, NAVIGATION } from "./processes.js";
import { unbakeWith } from "./servers.js";
import { VALUE } from "./sites.js";

const LOGIN = "ann:right";
/** The same login, from `htpasswd -B -C 10`. */
const ENTRY = "ann:$2y$10$1pwxTDhjYB3YGjQqTgid2.2u3fu0thh7iFsq9eXP.PRYf5IG9VqGi";

/** @param {import("../server.js").Bench} bench */
export const guarded = (bench) =>
  scoped(async (scope) => {
    console.error("Measuring the page behind a password");
    const file = path.join(bench.sites.root, "htpasswd");
    fs.writeFileSync(file, ENTRY);
    const open = { Accept: NAVIGATION.Accept };
    const withLogin = { ...open, Authorization: `Basic ${btoa(LOGIN)}` };
    const load = { path: "/teams/7/edit", headers: open, connections: 64 };
    /** @type {[string, Record<string, string>][]} */
    const settings = [
      ["No password", {}],
      ["`UNBAKE_BASIC_AUTH`", { UNBAKE_BASIC_AUTH: LOGIN }],
      ["`--htpasswd`, bcrypt", { UNBAKE_HTPASSWD: file }],
    ];
    const servers = [];
    for (const [at, [, setting]] of settings.entries()) {
      const [port, env] = [await freePort(), { VITE_API_URL: VALUE, ...setting }];
      const server = await launch(scope, unbakeWith(bench, port, bench.sites.captured), port, {
        env,
      });
      const isOpen = at === 0;
      assert.equal(server.page.status, isOpen ? 200 : 401);
      const headers = isOpen ? open : withLogin;
      assert.equal((await get(port, load.path, headers)).status, 200);
      servers.push({ ...server, headers });
    }

    /** @type {number[][]} */
    const rates = settings.map(() => []);
    for (let round = 0; round < bench.rounds; round++) {
      for (const [at, result] of (await inTurns(servers, load, bench.seconds)).entries()) {
        assert.equal(result.failed, 0);
        rates[at].push(result.perSecond);
      }
    }
    const rows = settings.map(([title], at) => [
      title,
      Math.round(median(rates[at])).toLocaleString("en"),
      ratio(rates[at], rates[0]),
    ]);
    return table([["The page", "Requests a second", "÷ open"], ...rows]);
  });
