// Gives a process other values, as a person would: in its environment, and in the .env files that
// it reads. Many configs parse those files themselves and never look at the environment.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { syncBuiltinESMExports } = require("node:module");
const { ENTRY } = require("./defaults.cjs");
const { setVariables } = require("./values.cjs");

/** @import { Env } from "./defaults.cjs" */

/** @param {unknown} file */
function isEnvFile(file) {
  const name = typeof file === "string" || file instanceof URL ? path.basename(`${file}`) : "";
  return /^\.env($|[.-])|\.env$/.test(name) && !/\.([cm]?[jt]s|json|ya?ml)$/.test(name);
}

/**
 * Passes the text of each .env file that this process reads through `edit`.
 * @param {(text: string, file: string) => string} edit
 */
function onEnvFile(edit) {
  /** @type {(file: unknown, content: any) => any} */
  const edited = (file, content) => {
    if (!isEnvFile(file) || content === undefined) return content;
    const text = edit(content.toString(), `${file}`);
    if (text === content.toString()) return content;
    return typeof content === "string" ? text : Buffer.from(text);
  };
  const [files, promises] = /** @type {any[]} */ ([fs, fs.promises]);
  const [readFileSync, readFile, readPromised] = [fs.readFileSync, fs.readFile, promises.readFile];
  /** @typedef {(file: any, ...rest: any[]) => unknown} Read */
  /** @type {Read} */
  files.readFileSync = (file, ...rest) => edited(file, readFileSync(file, ...rest));
  /** @type {(file: any, ...rest: any[]) => Promise<unknown>} */
  promises.readFile = async (file, ...rest) => edited(file, await readPromised(file, ...rest));
  /** @type {Read} */
  files.readFile = (file, ...rest) => {
    const done = rest.pop();
    /** @type {(error: unknown, content: unknown) => void} */
    const pass = (error, content) => done(error, edited(file, content));
    return Reflect.apply(readFile, fs, [file, ...rest, pass]);
  };
  syncBuiltinESMExports();
}

/**
 * The text of a .env file, with each entry that `changes` names replaced or left out.
 * @param {string} text
 * @param {Env} changes
 */
function withChanges(text, changes) {
  return text.replace(/\r\n?/g, "\n").replace(ENTRY, (entry, name) => {
    if (!Object.hasOwn(changes, name)) return entry;
    const value = changes[name];
    if (value === undefined) return "";
    return /^[\w:/.-]*$/.test(value) ? `${name}=${value}` : `${name}='${value}'`;
  });
}

/**
 * For the other builds of `--verify`. Each process does this for itself, because task runners drop
 * the variables that they do not know.
 * @param {Env} changes
 */
function change(changes) {
  setVariables(changes);
  onEnvFile((text) => withChanges(text, changes));
}

module.exports = { change, onEnvFile, withChanges };
