import assert from "node:assert/strict";
import { newPage } from "../support/chromium.js";
import { behavesAsRebuilt } from "./differential.js";
import { svelteKit } from "./sveltekit.js";

const more = (version) =>
  async function (t, { isStatic, built, other, start, stops }) {
    await t.test("the template and the service worker follow", async (t) => {
      const app = await start(t, { ...other, PUBLIC_TAG: "new tag" });
      const page = await newPage(t);
      await page.goto(`${app.url}/plain`);
      assert.equal(await page.getAttribute("meta[name=description]", "content"), "new tag");
      const answer = await page.evaluate(async () => {
        const { active } = await navigator.serviceWorker.ready;
        active.postMessage("");
        return new Promise(
          (resolve) => (navigator.serviceWorker.onmessage = (it) => resolve(it.data)),
        );
      });
      assert.equal(answer, other.PUBLIC_NAME);
    });

    await t.test("what cannot work stops the start", async () => {
      assert.match(await stops({ ...built, VITE_FEED: "new" }), /list of pages.*VITE_FEED/);
      if (!isStatic) assert.match(await stops({}), /reads SECRET, which the build had/);
      if (version > 2)
        assert.match(await stops({ ...built, RETRIES: "many" }), /RETRIES.*not a number/s);
    });
  };

behavesAsRebuilt("SvelteKit", 2, { ...svelteKit(2, "frameworks-vite7"), more: more(2) });
behavesAsRebuilt("SvelteKit", 3, { ...svelteKit(3, "frameworks-vite8"), more: more(3) });
