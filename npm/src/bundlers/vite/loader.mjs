// The module loader hook behind attach.cjs. It runs on a thread of its own.

import { patch } from "./attach.cjs";

/** @type {import("node:module").LoadHook} */
export const load = async (url, context, next) => patch(url, await next(url, context));
