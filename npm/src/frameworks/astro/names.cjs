// How a build and its renderer name the same route or image.
"use strict";

/** @param {import("./types.js").Route} route */
const idOf = ({ type, route, component }) => `${type} ${route} ${component}`;

/**
 * The ids of the routes whose `getStaticPaths` gave no page.
 * @param {Record<string, string[]>} paths
 */
const idleRoutes = (paths) => Object.keys(paths).filter((id) => paths[id].length === 0);

/**
 * What decides the file that Astro 5 and 6 make of an image.
 * @type {import("./types.js").AddImage}
 */
const imageKey = (options, properties) =>
  JSON.stringify([
    options.src.src ?? options.src,
    ...properties.map((name) => (name === "src" ? "" : options[name])),
  ]);

/**
 * The built images that `text` links to.
 * @param {string} text
 * @param {string} assets The name of their folder.
 */
function imagesIn(text, assets) {
  const name = /^[^\s"'<>&?#\\]+?\.(avif|gif|jpe?g|png|svg|tiff|webp)\b/i;
  const [, ...links] = text.split(`/${assets}/`);
  return links.flatMap((it) => name.exec(it)?.[0] ?? []);
}

module.exports = { idOf, idleRoutes, imageKey, imagesIn };
