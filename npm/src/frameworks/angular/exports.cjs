// Wraps one export of a module in a function call. The module comes from Angular's compiler, which may
// leave it as TypeScript.
"use strict";

/** @import TypeScript from "typescript" */
/** @import { Edit } from "../../core/edits.cjs" */

/**
 * The edits that pass the export `name` of a module through the function `call`.
 * @param {typeof TypeScript} ts
 * @param {string} code
 * @param {string} name
 * @param {string} call
 * @returns {Edit[]} None if the module does not show where that export comes from.
 */
function passThrough(ts, code, name, call) {
  const { statements } = ts.createSourceFile("_.ts", code, ts.ScriptTarget.Latest, true);
  /** @type {(at: number, text: string) => Edit} */
  const insert = (at, text) => ({ start: at, end: at, text });
  const lists = statements.filter(ts.isExportDeclaration);
  const listed = lists
    .flatMap(({ exportClause: it }) => (it && ts.isNamedExports(it) ? [...it.elements] : []))
    .find((it) => it.name.text === name);
  const local = listed?.propertyName?.text ?? name;
  const declared = statements
    .filter(ts.isVariableStatement)
    .flatMap((it) => [...it.declarationList.declarations])
    .find((it) => it.name.getText() === local);
  const value =
    local === "default"
      ? statements.find(ts.isExportAssignment)?.expression
      : declared?.initializer;
  if (value && !listed?.parent.parent.moduleSpecifier) {
    return [insert(value.getStart(), `/*#__PURE__*/${call}(`), insert(value.end, ")")];
  }

  // The module re-exports it, as in `export { environment } from "./base"`.
  const stars = lists.filter((it) => !it.exportClause);
  if (!listed && stars.length !== 1) return [];
  const from = (listed?.parent.parent ?? stars[0]).moduleSpecifier?.getText();
  const [built, ours] = [from ? "__builtEnvironment" : local, "__environment"];
  const imported = from ? `import { ${local} as ${built} } from ${from};` : "";
  const exported = `const ${ours} = /*#__PURE__*/${call}(${built}); export { ${ours} as ${name} };`;
  const hidden = listed && {
    start: listed.getStart(),
    end: listed.end,
    text: `${local} as __built`,
  };
  return [
    ...(hidden ? [hidden] : []),
    insert(statements.at(-1)?.end ?? 0, `;${imported}${exported}`),
  ];
}

module.exports = { passThrough };
