// The pages of the manual, and their parts.

import fs from "node:fs";
import path from "node:path";
import { repository } from "./commands.js";

export const read = (name) => fs.readFileSync(path.resolve(repository, name), "utf8");

const inFolder = (dir) =>
  fs.readdirSync(path.join(repository, dir)).map((name) => path.join(dir, name));
const inDocs = fs.readdirSync(path.join(repository, "docs"), { recursive: true });
export const pages = [
  ...[".", "npm", "examples"].flatMap(inFolder),
  ...inDocs.map((name) => `docs/${name}`),
].filter((name) => name.endsWith(".md"));

const FENCE = /^```(\w*)\n(.*?)^```/gms;
export const prose = (page) => read(page).replace(FENCE, "");
export const blocks = (page, ...languages) =>
  [...read(page).matchAll(FENCE)]
    .filter((block) => languages.includes(block[1]))
    .map((block) => block[2]);
