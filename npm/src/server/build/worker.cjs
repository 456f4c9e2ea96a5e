// Loaded, through NODE_OPTIONS, by each worker and child of a build that has server code.
"use strict";

const { FOLDER, prepareProcess } = require("./running.cjs");

const scratch = process.env[FOLDER];
if (scratch && !process.env.UNBAKE_OBSERVER) prepareProcess(scratch);
