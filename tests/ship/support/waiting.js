import { setTimeout as sleep } from "node:timers/promises";

/** Tries `check` until it stops throwing, for programs that do not say when they are ready. */
export async function eventually(check) {
  const deadline = Date.now() + 60_000;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(50);
    }
  }
}
