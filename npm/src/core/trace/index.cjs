// Notes every variable that a process of the build reads, whatever tool or script reads it.
//
// The binary calls a read "unexplained" unless an adapter has seen what it does (`explain`), and warns
// when such a variable has another value at start. So a gap in an adapter is never silent.
"use strict";

const { types } = require("node:util");
const { parseEntries, referencedNames } = require("../defaults.cjs");
const { onEnvFile } = require("../environment.cjs");
const { isAmbient } = require("../names.cjs");
const { keepCloneable } = require("./cloning.cjs");
const { log, logExplained, logged } = require("./log.cjs");
const { namesInApp, namesInPackage } = require("./names-in-code.cjs");
const { callers, readerOf, textOf } = require("./readers.cjs");

/** @import { Env } from "../values.cjs" */
/** @import { Entry } from "./log.cjs" */
/** @import { Caller } from "./readers.cjs" */

/** Programs that put nothing into an app: package managers, checkers and database tools. */
const WRITES_NO_OUTPUT =
  /(^|[\\/])(np[mx](-cli)?|pnp[mx]|yarn(pkg|-[\d.]+)?|corepack|turbo|tsc|vue-tsc|svelte-check|eslint|prettier|stylelint|prisma|drizzle-kit)(\.[cm]?js)?$/;
/** What code asks any object for. */
const NO_VARIABLE = /\W|^(toJSON|then|length|inspect)$/;
/** A stack trace takes microseconds, and some tools read a switch for each node that they visit. */
const MOST_LOOKS = 40;
/** It is set in every process, and only code that goes through all variables has a reason to read it. */
const NOBODYS = "UNBAKE_CAPTURE";

/** @type {Map<string, number>} How often the reader of each name has been looked for. */
const looks = new Map();
/** @type {WeakMap<object, Env>} The real object behind each of our proxies. */
const targets = new WeakMap();
/** @type {Set<string>} The files whose code has been searched for names. */
const searched = new Set();
/** @type {Set<string>} The places that go through all variables, a while after listing them. */
const copiers = new Set();
/** @type {{ file: string | undefined, names: (string | symbol)[], next: number } | undefined} */
let listing;
/** @type {{ caller: Caller, place: string, names: Set<string> } | undefined} */
let loading;
let [isOn, pauses] = [false, 0];

/** @type {(env: Env, name: string | symbol) => void} */
function noteRead(env, name) {
  if (typeof name !== "string" || pauses > 0) return;
  // Code that copies the environment reads each name in turn, and uses none of them yet.
  if (listing?.next && listing.names[listing.next] === name) return void listing.next++;
  if (name === NOBODYS && !listing) return noteCopier(env);
  const isIgnored = () => isAmbient(name) || NO_VARIABLE.test(name) || name in Object.prototype;
  const count = looks.get(name) ?? (isIgnored() ? MOST_LOOKS : 0);
  looks.set(name, count);
  if (count >= MOST_LOOKS) return;

  const stack = callers();
  if (listing && listing.file === stack[0]?.file && name in env) {
    listing.next = listing.names.indexOf(name) + 1;
  } else if (!isLoadedByLoader(name, stack)) {
    looks.set(name, count + 1);
    const reader = readerOf(name, stack);
    if (!reader || copiers.has(placeOf(stack[0]))) return;
    // A library that reads for the app is most often checking a schema.
    const isGuess = reader.file !== stack[0].file;
    log(name, env[name], reader, { place: placeOf(reader), isGuess });
  }
}

/** @param {Caller} caller */
const placeOf = ({ file, position }) => `${file}:${position}`;

/** @param {Env} env */
function noteCopier(env) {
  const [caller] = callers();
  if (!caller?.by) return;
  copiers.add(placeOf(caller));
  explain(({ place }) => place === placeOf(caller));
  searchCode(caller, env, true);
}

/**
 * Reads from a copy of the environment cannot be seen, so the names in the copying code count.
 * @param {Env} env
 */
function noteListing(env) {
  const names = Reflect.ownKeys(env);
  if (pauses > 0) return names;
  const stack = callers();
  if (!listing) queueMicrotask(() => (listing = undefined));
  listing = { file: stack[0]?.file, names, next: 0 };
  if (stack[0]?.by) for (const caller of stack) searchCode(caller, env, caller === stack[0]);
  return names;
}

/** @type {(caller: Caller, env: Env, isCopier: boolean) => void} */
function searchCode(caller, env, isCopier) {
  const { file, position, by, isGenerated } = caller;
  if (isGenerated || searched.has(file) || !(by === "app" || (by === "package" && isCopier)))
    return;
  searched.add(file);
  const found = by === "app" ? namesInApp(textOf(file)) : namesInPackage(textOf(file), position);
  for (const [name, isGuess] of found) {
    const prefix = name.endsWith("*") ? name.slice(0, -1) : undefined;
    const matching = prefix ? Object.keys(env).filter((it) => it.startsWith(prefix)) : [];
    for (const it of [name, ...matching].filter((it) => !isAmbient(it))) {
      log(it, env[it], caller, { place: file, isGuess });
    }
  }
}

/**
 * Every name in an env file counts as read, until its loader is seen to move it into `process.env`.
 * @param {string} text
 */
function noteEnvFile(text) {
  const stack = pauses > 0 ? [] : callers();
  const [caller] = stack;
  if (!caller?.by) return text;
  const entries = [...parseEntries(text)].map(([name, [value]]) => [name, value]);
  const env = { ...Object.fromEntries(entries), ...targets.get(process.env) };
  for (const it of stack) searchCode(it, env, false);

  const own = stack.find((it) => it.by === "app");
  const place = `${(own ?? caller).file}:env file`;
  const names = entries.flatMap(([name, value]) => [name, ...referencedNames(value)]);
  // Vite and Next.js hand their env files only to what the adapters follow.
  if (!/[\\/](vite|next|@next[\\/]env)[\\/]dist[\\/]/.test(caller.file)) {
    for (const name of names) log(name, env[name], own ?? caller, { place, isGuess: true });
  }
  if (!loading) setImmediate(() => (loading = undefined));
  // dotenv also returns the values, as `parsed`, and then the app's script holds them all.
  const isKept = own && /\bparsed\b/.test(textOf(own.file));
  loading = {
    caller,
    place: isKept ? "" : place,
    names: new Set([...(loading?.names ?? []), ...names]),
  };
  return text;
}

/**
 * Whether this is an env file's loader at work on `process.env`, where later reads are seen.
 * @type {(name: string | symbol, stack?: Caller[]) => boolean}
 */
function isLoadedByLoader(name, stack) {
  if (typeof name !== "string" || !loading?.names.has(name)) return false;
  const file = (stack ?? callers())[0]?.file ?? "";
  if (file !== loading.caller.file && !file.includes("dotenv")) return false;
  logExplained(name, loading.place);
  return true;
}

/**
 * `env`, with each read from it noted.
 * @template {Env} Values
 * @param {Values} env
 * @returns {Values}
 */
function traced(env) {
  if (!isOn || Object(env) !== env || types.isProxy(env)) return env;
  const proxy = new Proxy(env, {
    get: (_, name) => (noteRead(env, name), Reflect.get(env, name)),
    has: (_, name) => (noteRead(env, name), name in env),
    ownKeys: () => noteListing(env),
    getOwnPropertyDescriptor(_, name) {
      if (!listing) noteRead(env, name);
      return Reflect.getOwnPropertyDescriptor(env, name);
    },
    // The real object refuses the partial descriptor that a proxy's default `set` would pass.
    set: (_, name, value) => (isLoadedByLoader(name), Reflect.set(env, name, value)),
  });
  targets.set(proxy, env);
  return proxy;
}

function traceProcessEnv() {
  let env = traced(process.env);
  // Many configs replace the object, as in `process.env = { ...process.env, ...loadEnv() }`. Reads from
  // that copy are seen, so the names in the copying code need not count.
  const set = (/** @type {NodeJS.ProcessEnv} */ value) => {
    const copier = listing?.file;
    if (copier) explain(({ place }) => place === copier);
    env = traced(value);
  };
  Object.defineProperty(process, "env", { get: () => env, set });
}

function start() {
  if (WRITES_NO_OUTPUT.test(process.argv[1] ?? "")) return;
  isOn = true;
  traceProcessEnv();
  onEnvFile(noteEnvFile);
  keepCloneable((value) => targets.get(value));
}

/**
 * Runs `work` without noting what it reads.
 * @type {<T>(work: () => T) => T}
 */
function untraced(work) {
  const resume = () => void pauses--;
  let result;
  pauses++;
  try {
    return (result = work());
  } finally {
    if (result instanceof Promise) result.then(resume, resume);
    else resume();
  }
}

/**
 * For an adapter that has found out what a config does with some variables. It covers the places that
 * have read them so far. A later read in another place, as in a plugin's hook, stays unexplained.
 * @param {(entry: Entry) => boolean} isExplained
 */
function explain(isExplained) {
  if (!isOn) return;
  for (const entry of logged().filter(isExplained)) logExplained(entry.name, entry.place);
  looks.clear();
}

module.exports = { explain, logged, start, traced, untraced };
