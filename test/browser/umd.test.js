import { createRequire } from "node:module";
import { join } from "node:path";
import { Appcore } from "appcore";
import { expect, test } from "vitest";
import { basics } from "../app/basics.js";
import { useBrowser } from "../support/browser.js";
import { ROOT } from "../support/folders.js";

const UMD = join(ROOT, "dist/appcore.umd.js");
const openPage = useBrowser();

test.each(Object.entries(basics))("in Chromium, %s", async (_, [scenario, expected]) => {
  const page = await openPage();
  const uncaught = [];
  page.on("pageerror", (error) => uncaught.push(error));
  await page.addScriptTag({ path: UMD });
  expect(await page.evaluate(`(${scenario.toString()})(window.Appcore)`)).toEqual(expected);
  expect(uncaught).toEqual([]);
});

function editCollections(Appcore) {
  const [map, set] = [new Map([["a", 1]]), new Set([1])];
  const app = Appcore({ map, set });
  const told = [];
  for (const key of ["map", "set"]) app.watch(key, (value) => told.push([...value]));
  app.update((draft) => {
    draft.map.set("a", 2);
    draft.set.add(2);
  });
  return { callers: [map.get("a"), set.size], told };
}

test("in every build, update copies a Map or a Set that it edits, and tells the watchers", async () => {
  const page = await openPage();
  await page.addScriptTag({ path: UMD });
  const expected = { callers: [1, 1], told: [[["a", 2]], [1, 2]] };
  expect(await page.evaluate(`(${editCollections.toString()})(window.Appcore)`)).toEqual(expected);
  expect(editCollections(Appcore)).toEqual(expected);
  expect(editCollections(createRequire(import.meta.url)("appcore"))).toEqual(expected);
});
