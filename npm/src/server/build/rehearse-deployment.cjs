// Renders a build's pages as a start would, from a deployed copy. What would stop a start in
// production is then found in CI, and so is each secret that a page cannot do without.
"use strict";

const path = require("node:path");
const { some } = require("../../core/problem.cjs");
const { LIST } = require("../pages/renderer.cjs");
const { DeployedCopy } = require("./deployed-copy.cjs");
const { kindOf } = require("./reach.cjs");
const { textOf } = require("./rehearse.cjs");
const { trySecrets } = require("./try-secrets.cjs");

/** @import { Page, PagesRecord } from "../types.js" */
/** @import { Pass } from "./passes.cjs" */
/** @import { Rehearsal } from "./rehearse.cjs" */

/**
 * How many pages of one folder and route are tried. Where a framework does not name routes, a
 * folder's pages count as one route.
 */
const MOST_IN_A_FOLDER = 20;

/**
 * At least one page of each route.
 * @param {Page[]} pages
 */
function representativesOf(pages) {
  /** @type {Map<string, number>} */
  const counts = new Map();
  return pages.filter((page) => {
    const folder = path.posix.dirname(page.path);
    const route = page.route && page.route !== page.path ? page.route : kindOf(page.path);
    const key = folder === "/" ? page.path : `${folder} ${route}`;
    counts.set(key, (counts.get(key) ?? 0) + 1);
    return Number(counts.get(key)) <= MOST_IN_A_FOLDER;
  });
}

/**
 * Sets `needs` in the record's pages.
 * @param {Rehearsal} rehearsal
 * @param {PagesRecord} record
 * @param {Map<string, Set<string>>} reach
 * @returns {string[]} Warnings.
 */
function rehearseDeployment(rehearsal, record, reach) {
  const { passes, first, hasPackages } = rehearsal;
  const given = Object.keys(record.files.facts).filter((it) => record.files.facts[it]?.isWithheld);
  const copy = new DeployedCopy(passes.build, { scratch: passes.scratch, hasPackages, given });
  // Yarn's Plug'n'Play finds packages only from the project.
  const isInPlace = hasPackages && "pnp" in process.versions;
  const build = isInPlace ? passes.build : copy.build;

  const secrets = Object.keys(record.seen).filter((it) => record.seen[it].isStandIn);
  /** @param {string} id */
  const secretsOf = (id) => secrets.filter((name) => reach.get(name)?.has(id));
  const working = record.pages.filter((page) => !(page.path in first.failures));
  /** @type {(pass: Pass) => [id: string, name: string][]} */
  const lackedIn = ({ loaded }) =>
    loaded.flatMap(([file, id = working[0]?.path]) => {
      const name = isInPlace ? undefined : copy.lacks(file);
      return name ? [[id, name]] : [];
    });
  const inProject = new Map(lackedIn(first).reverse());
  const representatives = new Set(representativesOf(working));
  const pages = working.filter(
    (it) => representatives.has(it) || inProject.has(it.path) || secretsOf(it.path).length > 0,
  );
  if (pages.length === 0) return [];

  /** @type {(tried: Page[], pass: Pass) => Record<string, string | undefined>} */
  const textsOf = (tried, pass) =>
    Object.fromEntries(
      tried.map((page) => [
        page.path,
        page.path in pass.failures ? undefined : textOf(pass.filesOf(page)),
      ]),
    );
  const deployed = passes.run(pages, { build, stored: record, absent: [] });
  const usual = textsOf(pages, deployed);
  const needs = trySecrets({
    usual,
    secretsOf,
    render(ids, absent) {
      const wanted = new Set(ids);
      const tried = pages.filter((page) => wanted.has(page.path));
      return textsOf(tried, passes.run(tried, { build, stored: record, absent }));
    },
  });

  for (const page of record.pages) {
    // A page that failed here may work once deployed. It was never tried with dummies, so assume
    // that it needs all its secrets.
    const needed = usual[page.path] === undefined ? secretsOf(page.path) : needs.get(page.path);
    if (needed?.length) page.needs = needed;
  }

  /**
   * A package that is imported by its absolute path still loads here, but will not once deployed.
   */
  const byPath = new Map(lackedIn(deployed).reverse());
  /** @param {Page} page */
  const causeOf = (page) => {
    const text = usual[page.path];
    // Code may catch a failed import, and render a different page.
    const isHarmed = text === undefined || (page.path !== LIST && rehearsal.differs(page, text));
    const name = byPath.get(page.path) ?? (isHarmed ? inProject.get(page.path) : undefined);
    if (!name) return deployed.failures[page.path]?.replaceAll(copy.top, "");
    const advice = hasPackages ? "list it under `dependencies`" : "deploy it in node_modules";
    return `it needs \`${name}\`, which the build does not hold; ${advice}`;
  };
  /** @type {Map<string, string[]>} */
  const paths = new Map();
  for (const page of pages) {
    const cause = causeOf(page);
    if (cause)
      paths
        .set(cause, paths.get(cause) ?? [])
        .get(cause)
        ?.push(page.path);
  }
  return [...paths]
    .slice(0, 10)
    .map(
      ([cause, all]) =>
        `once deployed, a start with other values cannot render ${some(all)}: ${cause}`,
    );
}

module.exports = { rehearseDeployment };
