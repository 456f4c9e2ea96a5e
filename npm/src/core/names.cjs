// What a variable's name says about it.
"use strict";

const PUBLIC_PREFIXES = ["VITE_", "REACT_APP_", "VUE_APP_", "NEXT_PUBLIC_", "NG_APP_", "PUBLIC_"];

/**
 * Whether the build's own tools set it, so that a rebuild has the same value in any environment.
 * @param {string} name
 */
const isToolVariable = (name) => /^(NODE_ENV|BABEL_ENV|VITE_USER_NODE_ENV|npm_.*)$/.test(name);

module.exports = { PUBLIC_PREFIXES, isToolVariable };
