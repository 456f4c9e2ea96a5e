// A browser's global object, as far as the runtime uses it.

import vm from "node:vm";

/** Runs `script` on a page whose data block holds `state`. Gives its global object and its result. */
export function onPage(id, state, script) {
  const head = new Set();
  const parentNode = { removeChild: (node) => head.delete(node) };
  head.add({ id, text: JSON.stringify(state), parentNode });
  const querySelector = (selector) => [...head].find((it) => selector === `script#${it.id}`);
  return { head, ...inScope({ document: { querySelector } }, script) };
}

export function inScope(scope, script) {
  return { scope, result: structuredClone(vm.runInNewContext(script, scope)) };
}

/** As the binary reads it. */
export const asJson = (value) => JSON.parse(JSON.stringify(value));
