// Clean-ups run in reverse order: a page closes before its server stops, and that before its folder
// goes. `t.after` alone runs them in the order in which they were added.

/**
 * A test, or whatever else runs clean-ups when it ends.
 * @typedef {{ after(cleanUp: () => unknown): void }} Scope
 */

/** @type {WeakMap<Scope, (() => unknown)[]>} */
const pending = new WeakMap();

/** @type {(t: Scope, cleanUp: () => unknown) => void} */
export function defer(t, cleanUp) {
  const earlier = pending.get(t);
  if (earlier) return void earlier.unshift(cleanUp);
  const cleanUps = [cleanUp];
  pending.set(t, cleanUps);
  t.after(async () => {
    pending.delete(t);
    const errors = [];
    for (const each of cleanUps) {
      try {
        await each();
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length > 0) throw errors[0];
  });
}

/**
 * Runs `body`, and then the clean-ups that it has registered, last first.
 * @template T
 * @param {(scope: Scope) => Promise<T>} body
 */
export async function scoped(body) {
  /** @type {(() => unknown)[]} */
  const cleanUps = [];
  try {
    return await body({ after: (cleanUp) => void cleanUps.unshift(cleanUp) });
  } finally {
    for (const cleanUp of cleanUps) await cleanUp();
  }
}
