// A reporter for node:test that lists each test's start and end, so that a hung one can be named.

/** @param {AsyncIterable<{ type: string, data: { name: string } }>} events */
export default async function* progress(events) {
  for await (const { type, data } of events) {
    if (type === "test:dequeue") yield `+${data.name}\n`;
    if (type === "test:complete") yield `-${data.name}\n`;
  }
}
