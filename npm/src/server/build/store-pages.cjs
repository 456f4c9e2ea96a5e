// Writes the record from which a start renders a build's pages, and summarises it for the user.
"use strict";

const { randomUUID } = require("node:crypto");
const fs = require("node:fs");
const path = require("node:path");
const { filesIn, isInside, slashed, write } = require("../../core/files.cjs");
const session = require("../../core/session.cjs");
const { sha256 } = require("../../core/values.cjs");
const { LIST, RENDERER, STORE } = require("../pages/renderer.cjs");
const { recordAnswers } = require("../replay/answers.cjs");
const { filesOf, recordFiles } = require("../replay/record-files.cjs");
const { Secrets } = require("../replay/secrets.cjs");
const { sizeOf } = require("./loaded-code.cjs");
const { PrivacyCheck, moveBeside } = require("./privacy-check.cjs");
const { rehearseDeployment } = require("./rehearse-deployment.cjs");

/** @import { Seen } from "../replay/types.js" */
/** @import { Kept, Output, PagesRecord } from "../types.js" */
/** @import { App } from "./finish.cjs" */
/** @import { Rehearsal } from "./rehearse.cjs" */

const TURNED_OFF = 'the build has `renderer = "off"`';

/**
 * @typedef {object} Learned
 * @property {Rehearsal} [rehearsal]
 * @property {string} [failure] Why there is no rehearsal.
 * @property {Map<string, Set<string>>} reach The paths, by variable.
 * @property {Set<string>} paths The pages that read any variable.
 * @property {Record<string, Seen>} seen
 * @property {(name: string) => boolean} isWithheld
 */

/**
 * @param {App} app
 * @param {Output} output
 * @param {Learned} learned
 * @returns {{ kept: Kept, warnings: string[] }}
 */
function storePages(app, output, { rehearsal, failure, reach, paths, seen, isWithheld }) {
  const { findings, defines } = app;
  const { dir, server, renderer, pages = [] } = output;
  const [{ root }, store] = [findings, path.join(dir, STORE)];
  const chosen = session.settings().renderer;
  const privacy = new PrivacyCheck(app, dir);
  /** @type {string[]} */
  const warnings = [];

  const all = rehearsal?.list ? [...pages, { path: LIST, files: [] }] : pages;
  const reached = all.filter((page) => paths.has(page.path));
  let used = chosen === "off" ? undefined : rehearsal?.keepOnly(reached);
  // An adapter may have noted the headers with which the framework asks for a page.
  const hasLogin = reached.some((it) => privacy.credentials.areIn([it.headers].flat(2).join(": ")));
  const credential =
    used && (hasLogin ? "a login header" : privacy.credentialIn(used.code, used.modules));
  if (chosen === "off") failure = TURNED_OFF;
  else if (credential) {
    failure = `the pages cannot be rendered outside the build: their code holds ${credential}`;
    warnings.push(`a start with other values will stop, as ${failure}`);
    used = undefined;
  }
  if (!used) fs.rmSync(path.join(dir, RENDERER), { recursive: true, force: true });

  const { code = [], modules = [], uses = [], exchanges = () => [] } = used ?? {};
  const { env } = defines;
  const secrets = Object.keys(seen).flatMap((it) => (seen[it].isStandIn && env[it]) || []);
  /** @param {string} file */
  const isOutput = (file) => isInside(file, dir) || file.endsWith(".unbake");
  const { credentials } = privacy;
  /** @type {PagesRecord} */
  const record = {
    global: findings.code.global,
    root: slashed(path.relative(dir, root)),
    isSite: !server,
    pages: used ? reached : reached.map((page) => ({ path: page.path, files: page.files })),
    seen,
    files: recordFiles({ store, root, isOutput }, uses, secrets, credentials),
    list: rehearsal?.list,
    failure,
  };
  const answers = recordAnswers(store, exchanges, new Secrets(seen, env), credentials);
  if (rehearsal && used) warnings.push(...rehearseDeployment(rehearsal, record, reach));
  write(path.join(store, "record.json"), JSON.stringify(record));

  const files = filesOf(record.files);
  const read = Object.keys(seen).filter((name) => seen[name].instead !== undefined);
  const compiledIn = used ? privacy.variablesIn(code, isWithheld) : [];
  const variables = [...new Set([...read, ...compiledIn])];
  const { commands, hosts } = answers;
  const isPrivate =
    [variables, commands, hosts, answers.live].some((list) => list.length > 0) ||
    modules.some((id) => renderer?.privateModules?.test(id)) ||
    privacy.hasFileIn(record.files) ||
    privacy.hasLoginIn(code);
  const needed = new Set(reached.flatMap((page) => page.needs ?? []));
  /** @type {Kept} */
  const kept = {
    place: server && chosen !== "off" ? undefined : (chosen ?? (isPrivate ? "beside" : "inside")),
    // The id is published, and a hash of code with a private value in it would confirm a guess.
    id: compiledIn.length > 0 ? randomUUID() : idOf(code, privacy.plain),
    bytes: used ? sizeOf(filesIn(store, /./)) : 0,
    isPrivate,
    variables: variables.sort(),
    files: files.stored,
    commands,
    hosts,
    live: [...needed, ...files.live, ...answers.live],
  };
  if (kept.place === "beside") moveBeside(dir, kept.id);
  if (kept.place === "off" && !server) fs.rmSync(store, { recursive: true });
  return { kept, warnings };
}

/**
 * An id that ties a renderer to its site. Two equal builds get the same id.
 * @param {string[]} code
 * @param {string[]} files The site's.
 */
function idOf(code, files) {
  const pages = files.filter((file) => /\.html?$/.test(file));
  const hashes = [...code.map(sha256), ...pages.map((file) => sha256(fs.readFileSync(file)))];
  return sha256(hashes.sort().join()).slice(0, 32);
}

module.exports = { storePages };
