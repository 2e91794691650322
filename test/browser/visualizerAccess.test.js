import { describe, expect, test } from "vitest";
import { quietApp } from "../visualizer/readers.js";
import { axeFindings, expectActive, expectTexts, tabTo, useVisualizer } from "./visualizerPage.js";

const show = useVisualizer();

const STARTS = {
  running: () => {},
  startup: (app) => void app.wait("a lock with rather a long name, which is never released"),
  fail: () => Promise.reject(new Error("refused", { cause: new Error("x".repeat(300)) })),
};

function shop(state) {
  return quietApp({ name: "shop", db: { port: 1, host: "local" }, debug: true })
    .set("db.port", 2)
    .use(quietApp(), { name: "db", start: STARTS[state] }, { name: "http", needs: ["db"] });
}

describe.each([
  ["light", { colorScheme: "light" }],
  ["dark", { colorScheme: "dark" }],
  ["a narrow window", { viewport: { width: 320, height: 800 } }],
])("in %s", (_, options) => {
  test.each(Object.keys(STARTS))("an app in %s fits, and axe-core finds nothing", async (state) => {
    const view = await show(shop(state), options);
    const { page } = view;
    await expectTexts(view.state).toEqual([state]);
    await view.key(/^port/).click();
    await view.origin.first().waitFor();
    expect(await axeFindings(page)).toEqual([]);
    await view.entry().last().click();
    await page.keyboard.press("ArrowUp");
    expect(await axeFindings(page)).toEqual([]);

    const overflowing = await page
      .locator("html, .view, .header, .card, .card-head, .error-list")
      .evaluateAll((all) =>
        all.filter((one) => one.scrollWidth > one.clientWidth).map((one) => one.className),
      );
    expect(overflowing).toEqual([]);
  });

  test("no two labels of the chart overlap", async () => {
    const { page, button } = await show(shop("running"), options);
    await button("Statechart").click();
    const boxes = await page
      .locator(".arrow rect, .state:not(.compound) rect, .compound text")
      .evaluateAll((all) => all.map((one) => one.getBoundingClientRect().toJSON()));
    const overlap = (a, b) =>
      a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    expect(boxes.length).toBeGreaterThan(15);
    expect(boxes.filter((box) => boxes.some((other) => overlap(box, other)))).toEqual([]);
  });
});

test("at 1440 by 900 all seven cards are in sight together", async () => {
  const { page } = await show(shop("fail"));
  const feet = await page
    .getByRole("region")
    .evaluateAll((all) => all.map((one) => one.getBoundingClientRect().bottom));
  expect(feet).toHaveLength(7);
  expect(Math.max(...feet)).toBeLessThanOrEqual(900);
});

test("the theme follows the system until it is switched", async () => {
  const { page } = await show(quietApp(), { colorScheme: "dark" });
  const background = () =>
    page.locator(".view").evaluate((view) => getComputedStyle(view).backgroundColor);
  const dark = await background();
  await page.emulateMedia({ colorScheme: "light" });
  await expect.poll(background).not.toBe(dark);
  await page.getByRole("button", { name: "Switch between light and dark" }).click();
  await expect.poll(background).toBe(dark);
});

test("the tree and the log are worked by keyboard alone", async () => {
  // The app runs before it is shown, or a slow start could add its rows to the log.
  const view = await show(await quietApp({ db: { port: 1 } }).reached("running"));
  const { page } = view;
  await view.entry(/release visualizer/).waitFor();
  const selectedKey = page.getByRole("treeitem", { selected: true });
  async function press(...keys) {
    for (const key of keys) await page.keyboard.press(key);
  }
  const focused = () => page.evaluate(() => document.activeElement.ariaLabel);

  await tabTo(page, "Config keys");
  expect(await focused()).toBe("Config keys");
  await press("ArrowDown", "ArrowRight");
  await expectTexts(view.origin).toEqual(["1 runtime"]);
  expect(await page.getByRole("tree").getAttribute("aria-activedescendant")).toBe(
    await selectedKey.getAttribute("id"),
  );
  await press("ArrowLeft", "ArrowLeft");
  await expectTexts(selectedKey).toEqual(["db { 1 key }"]);
  await expectTexts(view.key(/^port/)).toEqual([]);
  await press("Enter");
  await expectTexts(view.key(/^port/)).toEqual(["port 1"]);

  await tabTo(page, "Events");
  expect(await focused()).toBe("Events");
  await press("ArrowUp", "ArrowUp", "ArrowUp", "ArrowUp");
  await expectActive(view).toEqual(["ready"]);
  await press("Home");
  await expectActive(view).toEqual(["startup"]);
  await press("Escape");
  await expectActive(view).toEqual(["running"]);
});
