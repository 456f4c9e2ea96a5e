// Which pages a variable reaches, when some reads happen only once in a process.

import assert from "node:assert/strict";
import { test } from "node:test";
import { reachOf } from "../../npm/src/server/build/reach.cjs";

/** `needs` lists the paths that need each variable. Those in `once` are read by the first only. */
function found(paths, needs, once) {
  const pass = (order) =>
    Object.entries(needs).flatMap(([name, needing]) => {
      const readers = order.filter((path) => needing.includes(path));
      return readers
        .slice(0, once.includes(name) ? 1 : undefined)
        .map((path) => [name, "place", path]);
    });
  const reach = reachOf(paths, pass(paths), pass(paths.toReversed()), pass);
  return Object.fromEntries([...reach].map(([name, set]) => [name, [...set].sort()]));
}

test("a page between two that share a module counts only if it loads that module too", () => {
  const needs = { TOP: ["a", "c", "e"], DIRECT: ["b", "e"], ALONE: ["d"] };
  assert.deepEqual(found([..."abcde"], needs, ["TOP", "ALONE"]), needs);
});

test("images among many pages do not count for what the layout reads", () => {
  const paths = Array.from({ length: 40 }, (_, at) => (at % 4 === 2 ? `/${at}.png` : `/${at}/`));
  const needs = { LAYOUT: paths.filter((it) => it.endsWith("/")).sort() };
  assert.deepEqual(found(paths, needs, ["LAYOUT"]), needs);
});

test("the pages of one route share a pass, and a page of another route is still tried", () => {
  const paths = ["/a", "/b", "/c", "/about", "/d", "/e"];
  const posts = paths.filter((it) => it !== "/about");
  const routes = new Map(paths.map((it) => [it, posts.includes(it) ? "/[post]" : it]));
  const readsOf = (order) =>
    [order.find((it) => posts.includes(it)) ?? []].flat().map((it) => ["A", "place", it]);
  const passes = [];
  const pass = (order) => (passes.push(order), readsOf(order));
  const reach = reachOf(paths, readsOf(paths), readsOf(paths.toReversed()), pass, routes);
  assert.deepEqual([...reach.get("A")], posts);
  assert.deepEqual(passes, [["/b", "/c", "/about", "/d"], ["/about"]]);
});

test("a read while the renderer loads counts for every page", () => {
  const reads = [["A", "place", undefined]];
  assert.deepEqual([...reachOf(["a", "b"], reads, reads, assert.fail).get("A")], ["a", "b"]);
});

test("no page that needs a variable is ever left out", () => {
  let seed = 1;
  const chance = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  for (let round = 0; round < 300; round++) {
    const paths = Array.from({ length: 1 + chance() * 30 }, (_, at) => `/${at}`);
    const some = (share) => paths.filter(() => chance() < share);
    const needs = Object.fromEntries([..."ABCD"].map((name) => [name, some(chance())]));
    const reach = found(paths, needs, ["A", "B", "C"]);
    for (const [name, needing] of Object.entries(needs)) {
      assert.deepEqual(
        needing.filter((path) => !reach[name].includes(path)),
        [],
        `round ${round}`,
      );
    }
  }
});
