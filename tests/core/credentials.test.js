// What counts as a credential, what a message may show, and which secrets a page needs.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { trySecrets } from "../../npm/src/server/build/try-secrets.cjs";
import { Credentials, isCredentialFile } from "../../npm/src/server/replay/credentials.cjs";
import { masked } from "../../npm/src/server/replay/mask.cjs";

const isPublic = (name) => name.startsWith("VITE_");
const base64 = (text) => Buffer.from(text).toString("base64");

test("a file's name shows an env file, a login file or a key", () => {
  const secret = `.env .env.local production.env a/.npmrc .git/config sign.key id_ed25519
    config/secrets.yml ../.aws/config C:\\app\\.netrc`;
  const plain = "src/env.js .env.d.ts posts/secrets.md tokens.json cert.pem .git/HEAD keynote.txt";
  assert.deepEqual(`${secret} ${plain}`.split(/\s+/).filter(isCredentialFile), secret.split(/\s+/));
});

test("text holds a credential by its shape, or by a secret variable's value", () => {
  const env = {
    CMS_PASSWORD: "made up/4711",
    DATABASE: "postgres://app:made-up-0815@db.test/app",
    VITE_MAP_KEY: "public-key-1",
    PG_PASSWORD: "postgres",
    SHOWN_KEY: "shown-key-1",
  };
  const page = "<b>api_key</b>: <i>YOUR_API_KEY</i> https://user:example@host shown-key-1";
  const credentials = new Credentials({ env, isPublic, published: () => [page] });
  const secret = [
    `-----BEGIN RSA ${"PRIVATE"} KEY-----\nMIIEowIBAAKCAQEA\n`,
    `ghp_${"a1".repeat(18)}`,
    "https://ci:job@git.example/shop.git",
    '{"url":"https:\\/\\/ci:job@git.example"}',
    '{"token":"made_up_token"}',
    "expires=1&access_token=abc123def",
    "//npm.example/:_authToken=made_up",
    `${base64('{"alg":"none"}')}.${"a".repeat(12)}.${"b".repeat(12)}`.replaceAll("=", ""),
    "it is made up/4711",
    "made%20up%2F4711",
    ...["", "a", "ab"].map((start) => base64(`${start}:made up/4711`)),
    "made-up-0815",
  ];
  const plain = [
    '{"password":"Passwort","nextPageToken":"abc123def","_key":"a1b2c3d4"}',
    "api_key: YOUR_API_KEY",
    "https://user:example@host",
    "https://example.com:8080/@me",
    "Basic authentication",
    "postgres public-key-1 shown-key-1",
  ];
  assert.deepEqual(
    [...secret, ...plain].filter((text) => credentials.areIn(text)),
    secret,
  );
});

test("a message shows no private value", () => {
  const { env, read, messages } = JSON.parse(
    fs.readFileSync(new URL("masked.json", import.meta.url)),
  );
  for (const [text, expected] of messages) {
    assert.equal(masked(text, env, { names: read, isPublic }), expected);
  }
  const long = { CERTIFICATE_KEY: "a1".repeat(100_000) };
  assert.equal(
    masked(`bad ${long.CERTIFICATE_KEY}`, long, { names: [], isPublic }),
    "bad <CERTIFICATE_KEY>",
  );
});

test("secrets are tried one by one, and a page's random parts need none", () => {
  let count = 0;
  const pages = {
    "/signed": (absent) => (absent.includes("A") ? undefined : "signed"),
    "/shows": (absent) => (absent.includes("B") ? "no length" : "length 12"),
    "/random": () => `random r${count++}`,
    "/either": (absent) => (absent.length > 1 ? undefined : "either"),
    "/broken": () => undefined,
  };
  const render = (ids, absent) => Object.fromEntries(ids.map((id) => [id, pages[id](absent)]));
  const usual = render(Object.keys(pages), []);
  assert.deepEqual(Object.fromEntries(trySecrets({ usual, secretsOf: () => ["A", "B"], render })), {
    "/signed": ["A"],
    "/shows": ["B"],
    "/either": ["A", "B"],
  });
});

test("of many secrets, the one that a page needs is found in a few trials", () => {
  const names = Array.from({ length: 60 }, (_, at) => `S${at}`);
  let trials = 0;
  const render = (_, absent) => (trials++, { "/": absent.includes("S41") ? undefined : "page" });
  const needs = trySecrets({ usual: { "/": "page" }, secretsOf: () => names, render });
  assert.deepEqual([needs.get("/"), trials], [["S41"], 16]);
});
