// What a variable's name says about it.
"use strict";

/**
 * Whether the build's own tools set it, so that a rebuild has the same value in any environment.
 * @param {string} name
 */
const isToolVariable = (name) => /^(NODE_ENV|BABEL_ENV|VITE_USER_NODE_ENV|npm_.*)$/.test(name);

/** What a system, a package manager, pm2, Node or a framework sets for itself. No rebuild is about these. */
const AMBIENT = new RegExp(
  "^(PORT|HOSTNAME|KEEP_ALIVE_TIMEOUT|PATH|Path|HOME|(OLD)?PWD|INIT_CWD|SHELL|SHLVL|_|USER|LOGNAME|" +
    "TE?MP(DIR)?|(COLOR)?TERM(_.*)?|(NO|FORCE)_COLOR|LANG|LC_.*|INVOCATION_ID|JOURNAL_STREAM|npm_.*|" +
    "NODE(_(ENV|OPTIONS|PATH|VERSION|DEBUG|CHANNEL_.*))?|BUN_OPTIONS|YARN_VERSION|UNBAKE_.*|JEST_WORKER_ID|" +
    "pm_id|IS_NEXT_WORKER|TURBOPACK.*|__.*|_?NEXT_(RUNTIME|PHASE|DEPLOYMENT_ID|MINIMAL|" +
    "(PRIVATE|IS|OTEL|TELEMETRY|DEBUG|MANUAL|SERVER_ACTIONS)_.*))$",
);

const isAmbient = (/** @type {string} */ name) => AMBIENT.test(name);

module.exports = { isAmbient, isToolVariable };
