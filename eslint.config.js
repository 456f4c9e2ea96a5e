import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

export default [
  {
    ignores: [
      "target",
      "tests/stored",
      "npm/src/vendor",
      "**/dist",
      "**/.next",
      "examples/*/build",
      "examples/*/out",
    ],
  },
  { files: ["**/*.{js,cjs,mjs,jsx}"], ...js.configs.recommended },
  ...typescript.configs.recommended.map((config) => ({ ...config, files: ["**/*.{ts,mts,tsx}"] })),
  {
    languageOptions: {
      globals: { ...globals.node, ...globals.browser, ...globals.serviceworker },
      parserOptions: { ecmaFeatures: { jsx: true } },
    },
  },
  // The core rule does not see that JSX uses a component.
  {
    files: ["**/*.jsx"],
    rules: { "no-unused-vars": ["error", { varsIgnorePattern: "^[A-Z]" }] },
  },
];
