import { expect, test } from "vitest";
import { quietApp } from "../visualizer/readers.js";
import { expectTexts, useVisualizer } from "./visualizerPage.js";

const show = useVisualizer();
const like = (pattern) => expect.stringMatching(pattern);
const upTo = (length) => Array.from({ length }, (_, index) => index + 1);

test("1,000 plugins, 10,000 keys and 500 errors need few elements, and all can be reached", async () => {
  const app = quietApp(Object.fromEntries(upTo(10_000).map((n) => [`key${n}`, n])));
  for (const n of upTo(1000)) app.use({ name: `plugin${n}`, start: () => new Promise(() => {}) });
  const { page, card, keys, spans, errors, origin } = await show(app);
  for (const n of upTo(500)) app.error(new Error(`error${n}`));
  await expectTexts(errors.nth(1)).toEqual([like(/error500/)]);
  await expectTexts(card("Waiting for").locator(".note")).toEqual(["1,000"]);
  expect(await page.locator("*").count()).toBeLessThan(1200);

  await card("Waterfall").getByRole("list").press("End");
  await expectTexts(spans).toContainEqual(like(/^plugin1000 /));
  await page.getByLabel("Search config").fill("key9999");
  await keys.click();
  await expectTexts(origin).toEqual(["9999 runtime"]);
  await page.getByRole("button", { name: "Show more" }).click();
  await expect.poll(() => errors.count()).toBe(40);
  expect(await page.locator("*").count()).toBeLessThan(1400);
});

test("a long run is forgotten in the middle, and both ends can still be replayed", async () => {
  const app = quietApp({ count: 0 });
  const { page, card, key, entry } = await show(app);
  await app.reached("running");
  app.set("once", "in the forgotten part");
  let release;
  for (const n of upTo(5000)) {
    const next = app.set("count", n).wait("request");
    release?.();
    release = next;
  }
  await entry("count = 5000").waitFor();
  await expectTexts(card("Event log").locator(".note")).toEqual([like(/^1,0\d\d events$/)]);
  // The connection that was left for a new catch-up is closed.
  await expect.poll(() => app[Symbol.for("appcore.core")].journal.listeners.size).toBe(1);

  await entry("count = 4999").click();
  await expectTexts(key(/^(count|once)/)).toEqual(["count 4999 4998 changed", like(/^once/)]);
  await page.keyboard.press("Home");
  await expectTexts(key(/^(count|once)/)).toEqual(["count 0 changed"]);
  await expectTexts(entry("gap")).toEqual([like(/[\d,]+ events dropped/)]);
});

test("a late page recovers the locks and errors of history that the app dropped", async () => {
  const app = quietApp();
  await app.reached("running");
  app.error(new Error("long ago")).wait("still held");
  for (const n of upTo(1500)) app.set("count", n);
  app.error(new Error("just now"));
  const { waits, errors, entry, key } = await show(app);
  await expectTexts(waits).toEqual([like(/^still held/)]);
  await expectTexts(errors).toEqual([
    like(/dropped Error long ago/),
    like(/running Error just now/),
  ]);
  await entry("count = 1499").click();
  await expectTexts(key(/^count/)).toEqual(["count 1499 1498 changed"]);
});

test("plugins that started in dropped history are unknown, and not still starting", async () => {
  const app = quietApp().use(
    { name: "db", start: async () => {} },
    { name: "http", needs: ["db"] },
  );
  const release = app.wait();
  for (const n of upTo(1500)) app.set("count", n);
  await expect.poll(() => app.waiting).toHaveLength(1);
  for (const n of upTo(1500)) app.set("count", n);
  release();
  const { page, state, spans } = await show(app);
  await expectTexts(state).toEqual(["running"]);
  await expectTexts(spans).toContain("http unknown");
  await expectTexts(page.locator('.row [data-mark="unfinished"]')).toEqual([]);
});
