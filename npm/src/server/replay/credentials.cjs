// Recognises credentials, by name and by shape. A build never stores one, so code that needs one
// must be given it at start. Each pattern here starts at a fixed word or has a bounded length, so a
// search takes linear time.
"use strict";

const { isAmbient } = require("../../core/names.cjs");
const { slashed } = require("../../core/files.cjs");

/** @import { Env } from "../../core/values.cjs" */

const VARIABLE_NAME = /SECRET|TOKEN|PASS|KEY|CREDENTIAL|PRIVATE|SALT|(^|_)(PWD?|PIN|AUTH)$/i;
/** A value that only turns something on or off, as in `SHOW_PASSWORD=true`. */
const BOOLEAN = /^(|true|false|on|off|yes|no|0|1)$/i;

const ENV_FILE = /^\.env($|[.-])|\.env$|^\.envrc$|^\.dev\.vars$|\.tfvars$/;
const LOGIN_FILE = /^[._](npmrc|yarnrc(\.yml)?|netrc|pgpass|pypirc|htpasswd|git-credentials)$/;
const KEY_FILE = /\.(key|p8|p12|pfx|jks|keystore|token)$|^id_(rsa|dsa|ecdsa|ed25519)$/;
const NAMED_FILE = /^\.?(credentials?|secrets?|token|password)(\.(json|ya?ml|toml|ini|txt))?$/;
const LOGIN_FOLDER = /(^|\/)(\.(aws|ssh|kube|docker|gnupg|secrets)\/|\.git\/config$)/;

/**
 * Private keys and well-known services' tokens. They are unmistakable, so we look for them in code
 * too. Group 1 is the credential.
 */
const KEYS = [
  /PRIVATE KEY(?: BLOCK)?-----(?:\s|\\[nr]){1,8}([\w+/:-]{10,64})/g,
  /(?<![\w-])((?:[sr]k_(?:live|test)_|whsec_|gh[opsu]_|github_pat_|glpat-|xox[bp]-|sb_secret_|GOCSPX-|sk-(?:proj|ant)-)[\w-]{16,200}|npm_[A-Za-z\d]{36}|AKIA[A-Z\d]{16})/g,
];
/**
 * Passwords in URLs, JWTs and authorization headers. We do not look for these in bundled code,
 * where they are mostly a library's examples.
 */
const LOGINS = [
  /:\\?\/\\?\/([^\s/\\:@"'<>]{0,200}:[^\s/\\@"'<>]{1,500}@)/g,
  /(?<![\w-])(eyJ[\w-]{8,2000}\.[\w-]{8,8000}\.[\w-]{8,200})/g,
  /\b(?:Bearer|Basic) (?=[A-Za-z]{0,200}[\d_=])([\w.~+/=-]{12,200})/g,
];
/** As in `"access_token": "…"`, `password=…` or `apiKey: …`, but not `nextPageToken`. */
const FIELD =
  /(?:(?<![a-z_-])_?token|(?:access|refresh|id|auth|api|session|bearer|job|private)[_-]?token|secret|passw(?:or)?d|(?:api|secret|private|access)[_-]?key|jwt)\\?["']?[ \t]{0,8}[:=][ \t]{0,8}\\?["']?([^\s"'\\&,;<>(){}]{6,200})/gi;
const WORDS = /[\w-]{4,}/g;

/** @type {(text: string, patterns: RegExp[]) => string[]} */
const matches = (text, patterns) =>
  patterns.flatMap((pattern) => Array.from(text.matchAll(pattern), (match) => match[1]));

/**
 * The private keys, and the secret keys of well-known services, in some text or code.
 * @param {string} text
 */
const keysIn = (text) => matches(text, KEYS);

/**
 * Everything that looks like a credential in a file, an answer or a command's output.
 * @param {string} text
 */
function credentialsIn(text) {
  // A translation such as `"password": "Passwort"` has neither a digit nor an underscore.
  const fields = matches(text, [FIELD]).filter((value) => /[\d_]/.test(value));
  return [...keysIn(text), ...matches(text, LOGINS), ...fields];
}

/**
 * Whether a file's path shows it to be an env file, a login file or a key.
 * @param {string} file
 */
function isCredentialFile(file) {
  const path = slashed(file).toLowerCase();
  const name = path.slice(path.lastIndexOf("/") + 1);
  if (ENV_FILE.test(name)) return !/\.([cm]?[jt]s|mdx?)$/.test(name);
  return [LOGIN_FILE, KEY_FILE, NAMED_FILE].some((it) => it.test(name)) || LOGIN_FOLDER.test(path);
}

/** @type {(name: string, value: string) => boolean} */
const isCredentialVariable = (name, value) =>
  !BOOLEAN.test(value) &&
  !isAmbient(name) &&
  (VARIABLE_NAME.test(name) || credentialsIn(value).length > 0);

/**
 * The ways in which a program may write `value`, or the password in it if it is a URL: as it is, in
 * JSON, in a URL, and anywhere in a longer Base64 text. The binary's `spellings` gives the same.
 * @param {string} value
 * @returns {string[]}
 */
function spellingsOf(value) {
  const password = /^[^/]{0,40}\/\/[^/:@]*:([^/@]{4,})@/.exec(value)?.[1];
  const all = [value, ...(password ? [password] : [])].flatMap((text) => {
    const bytes = Buffer.from(text);
    // Base64 takes three bytes at a time, and the text may begin at any of the three.
    const encoded = [0, 1, 2]
      .map((skipped) => bytes.subarray(skipped))
      .map((rest) => rest.subarray(0, rest.length - (rest.length % 3)).toString("base64"))
      .filter((it) => it.length >= 8);
    const inUrl = encodeURIComponent(bytes.toString());
    return [text, JSON.stringify(text).slice(1, -1), inUrl, ...encoded];
  });
  return [...new Set(all)];
}

/**
 * Finds the credentials of one build. A value that the build's pages show anyway does not count.
 */
class Credentials {
  /** @type {[name: string, spellings: string[]][]} */
  #variables;
  /** @type {() => Iterable<string>} */
  #published;
  /** @type {Set<string> | undefined} */
  #publishedWords;
  /**
   * @type {Map<string, boolean>} For each spelling that has been found, whether a published file
   *   contains it.
   */
  #shown = new Map();

  /**
   * @param {object} [build] Without it, credentials are recognised only by their shape.
   * @param {Env} build.env What the app saw.
   * @param {(name: string) => boolean} build.isPublic
   * @param {() => Iterable<string>} build.published The text of each file that browsers get.
   */
  constructor(
    { env, isPublic, published } = { env: {}, isPublic: () => false, published: () => [] },
  ) {
    this.#published = published;
    this.#variables = Object.entries(env).flatMap(([name, value = ""]) => {
      // A shorter value or a plain word, such as the password `postgres`, turns up by chance.
      const spellings = spellingsOf(value).filter((it) => it.length >= 8 && /[^a-z]/.test(it));
      const isSecret =
        !isPublic(name) && isCredentialVariable(name, value) && /[^a-z]/i.test(value);
      return isSecret ? [[name, spellings]] : [];
    });
  }

  /**
   * A secret variable whose value is in `text`, in any spelling.
   * @param {string} text
   */
  variableIn(text) {
    for (const [name, spellings] of this.#variables) {
      if (spellings.some((it) => text.includes(it) && !this.#isShown(it))) return name;
    }
    return undefined;
  }

  /** @param {string} spelling */
  #isShown(spelling) {
    if (!this.#shown.has(spelling)) {
      this.#shown.set(spelling, false);
      for (const page of this.#published())
        if (page.includes(spelling)) this.#shown.set(spelling, true);
    }
    return this.#shown.get(spelling);
  }

  /**
   * Whether a page shows something that looks like a credential, as a manual's example does.
   * @param {string} found
   */
  isPublished(found) {
    if (!this.#publishedWords) {
      this.#publishedWords = new Set();
      for (const text of this.#published()) {
        for (const it of text.match(WORDS) ?? []) this.#publishedWords.add(it);
        for (const it of credentialsIn(text)) this.#publishedWords.add(it);
      }
    }
    const known = this.#publishedWords;
    // Syntax highlighting puts tags between a key's words, so it is enough that pages have each
    // word. That does not go for `user:password@`, whose words may be on a page by chance.
    const words = found.endsWith("@") ? null : found.match(WORDS);
    return known.has(found) || Boolean(words?.every((word) => known.has(word)));
  }

  /**
   * Whether a file's content, a backend's answer or a command's output holds a credential.
   * @param {string} text
   */
  areIn(text) {
    const hasShape = credentialsIn(text).some((it) => !this.isPublished(it));
    return hasShape || this.variableIn(text) !== undefined;
  }

  /** @type {(file: string, content: Buffer | string) => boolean} */
  areInFile = (file, content) => isCredentialFile(file) || this.areIn(content.toString());
}

module.exports = {
  Credentials,
  credentialsIn,
  isCredentialFile,
  isCredentialVariable,
  keysIn,
  spellingsOf,
};
