// A webpack loader that strips types with the compiler of Next.js.
"use strict";

/**
 * @this {{ resourcePath: string, getOptions(): { next: string } }}
 * @param {string} source
 */
module.exports = async function (source) {
  const swc = await require(`${this.getOptions().next}/build/swc/index.js`).loadBindings();
  const jsc = { parser: { syntax: "typescript" }, target: "es2022" };
  return (await swc.transform(source, { filename: this.resourcePath, jsc })).code;
};
