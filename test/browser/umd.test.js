import fs from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { lifecycleMachine } from "appcore/machines";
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

test("the UMD file is at most 27 kB gzipped", () => {
  expect(gzipSync(fs.readFileSync(UMD)).length).toBeLessThanOrEqual(27_000);
});

test("the chart has none of the kinds of state that the UMD file leaves out", () => {
  const nodes = [lifecycleMachine.root];
  for (const node of nodes) nodes.push(...Object.values(node.states));
  expect(new Set(nodes.map(({ type }) => type))).toEqual(new Set(["compound", "atomic"]));
});
