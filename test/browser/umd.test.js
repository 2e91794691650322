import fs from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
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

test("the UMD file is at most 42 kB gzipped", () => {
  expect(gzipSync(fs.readFileSync(UMD)).length).toBeLessThanOrEqual(42_000);
});
