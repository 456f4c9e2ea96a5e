// The command line of scripts/compare.

import fs from "node:fs";
import path from "node:path";
import { parseArgs } from "node:util";

export const HELP = `Tells whether an app that unbake built behaves like its rebuild.

Usage: scripts/compare FOLDER --output DIR [OPTIONS] -- BUILD_COMMAND...

It builds the app in FOLDER three times: plainly with the first values, plainly with the second,
and with unbake and the first. It then starts a copy of each build, the captured one with both
sets of values, and compares what Chromium gets. Install the app's packages first.

Values
  --first NAME=VALUE    A value that the captured build is made with; repeatable
  --second NAME=VALUE   A value that changes afterwards; repeatable
  --prepare COMMAND     For an app that takes its values from a file: a shell command that writes
                        the file before each build. It gets the values, and the build does not.
                        Scripts are then not searched for the first values, which the source holds.

Deploying
  --output DIR          The folder that the build writes. It must not exist yet.
  --start COMMAND       Starts the app's server on $PORT, as in "node build". Without this option,
                        the output is a static site.
  --with PATH           Something else that the server needs, such as node_modules; repeatable
  --base-path PATH      The path that the app runs under, or the name of the variable that holds it

Comparing
  --page ROUTE          Another page to start crawling from; repeatable
  --max-pages COUNT     How many pages to open [default: 10]
  --build-flag=FLAG     A flag for \`unbake build\`, such as --verify; repeatable
  --keep DIR            Keep the builds and logs there, and reuse the plain builds next time.
                        Delete DIR after changing the app.
  --only-plain          Make the plain builds for --keep, and stop

Exit status: 0 if the builds are equal, 1 if they differ or unbake stops, 2 if it cannot tell.
`;

/** A reason why nothing can be compared, which is no fault of unbake. */
export class CannotCompare extends Error {}

/** @typedef {Record<string, string>} Values */
/** @typedef {NonNullable<ReturnType<typeof readOptions>>} Options */

/** @type {(flag: string, pairs?: string[]) => Values} */
function readValues(flag, pairs = []) {
  const entries = pairs.map((pair) => {
    const [, name, value] = /^(\w+)=(.*)$/s.exec(pair) ?? [];
    if (!name) throw new CannotCompare(`--${flag} takes NAME=VALUE, not \`${pair}\``);
    return [name, value];
  });
  return Object.fromEntries(entries);
}

/** @type {(app: string, flag: string, name: string) => string} */
function insideApp(app, flag, name) {
  const relative = path.relative(app, path.resolve(app, name));
  if (relative === "" || relative.split(path.sep)[0] === "..") {
    throw new CannotCompare(`--${flag} must name something inside ${app}, not \`${name}\``);
  }
  return relative;
}

/** @param {string[]} args */
function parse(args) {
  const one = /** @type {const} */ ({ type: "string" });
  const many = /** @type {const} */ ({ type: "string", multiple: true });
  try {
    return parseArgs({
      args,
      allowPositionals: true,
      options: {
        first: many,
        second: many,
        prepare: one,
        output: one,
        start: one,
        with: many,
        "base-path": one,
        page: many,
        "max-pages": one,
        "build-flag": many,
        keep: one,
        "only-plain": { type: "boolean" },
        help: { type: "boolean", short: "h" },
      },
    });
  } catch (error) {
    throw new CannotCompare(/** @type {Error} */ (error).message);
  }
}

/**
 * Returns nothing if the user asks for help.
 * @param {string[]} args
 */
export function readOptions(args) {
  const { values: flags, positionals } = parse(args);
  if (flags.help) return undefined;
  const [folder, ...command] = positionals;
  if (command.length === 0 || !flags.output || !flags.second) {
    throw new CannotCompare(
      "give the app's folder, --output, --second and the build command; see --help",
    );
  }
  if (!fs.existsSync(folder)) throw new CannotCompare(`there is no folder ${folder}`);
  if (flags["only-plain"] && !flags.keep) throw new CannotCompare("--only-plain needs --keep");
  const maxPages = Number(flags["max-pages"] ?? 10);
  if (!Number.isInteger(maxPages) || maxPages < 1) {
    throw new CannotCompare("--max-pages takes a whole number of at least 1");
  }
  const app = fs.realpathSync(folder);
  const first = readValues("first", flags.first);
  return {
    app,
    command,
    first,
    second: { ...first, ...readValues("second", flags.second) },
    prepare: flags.prepare,
    output: insideApp(app, "output", flags.output),
    start: flags.start,
    extras: (flags.with ?? []).map((name) => insideApp(app, "with", name)),
    basePath: flags["base-path"] ?? "/",
    pages: (flags.page ?? []).map((route) => route.replace(/^\/?/, "/")),
    maxPages,
    buildFlags: flags["build-flag"] ?? [],
    keep: flags.keep && path.resolve(flags.keep),
    onlyPlain: Boolean(flags["only-plain"]),
  };
}
