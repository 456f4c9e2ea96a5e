import { setTimeout as sleep } from "node:timers/promises";

/**
 * Waits a minute at most for something that gives no signal. An error ends the wait: it is a fault.
 * @param {string} what
 * @param {() => unknown} hasHappened
 */
export async function until(what, hasHappened) {
  for (const deadline = Date.now() + 60_000; !(await hasHappened()); await sleep(50)) {
    if (Date.now() > deadline) throw new Error(`waited in vain until ${what}`);
  }
}
