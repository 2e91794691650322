import fs from "node:fs";
import { expect, test } from "vitest";
import { useBrowser } from "../support/browser.js";
import { tempProject } from "../support/folders.js";
import { bundle, complaintsOf, servePages } from "../support/pages.js";
import { startVite } from "../support/vite.js";
import { expectTexts, partsOf } from "./visualizerPage.js";

const openPage = useBrowser();

const BODY = `<html lang="en"><title>Shop</title>
  <button id="buy" style="position: fixed; right: 20px; bottom: 4px">Buy</button>
  <dialog style="transform: scale(1); overflow: hidden"><button>Agree</button></dialog>`;

const script = await bundle(`
  import Appcore, { defineService } from "appcore";
  import { mountPanel } from "appcore/panel";
  window.app = Appcore({ name: "a shop with a rather long name", port: 1 });
  app.use(defineService({ name: "db", start() {} }));
  window.heard = [];
  for (const type of ["keydown", "keyup", "keypress", "click"]) {
    addEventListener(type, ({ key, target }) => heard.push(key ?? target.id));
  }
  window.mountPanel = mountPanel;
  mountPanel(app);`);

async function shop(width = 1280) {
  const page = await openPage({ viewport: { width, height: 800 } });
  complaintsOf(page);
  await page.goto(await servePages({ "/": { body: BODY, script } }));
  const tab = page.getByRole("button", { name: /^appcore/ });
  return { ...partsOf(page), tab, panel: page.locator("appcore-panel") };
}

test.each(["open", "folded"])("what it covers when %s is reached by moving it", async (how) => {
  const { page, tab, button } = await shop();
  if (how === "folded") await tab.click();
  await button("Move the panel to the top").click();
  await button("Buy").click();
  await button("Move the panel to the bottom").click();
  expect(await page.evaluate("heard")).toEqual(["buy"]);
});

test("once closed it stays away, until a reload brings back its tab", async () => {
  const { page, tab, panel, button } = await shop();
  await button("Close the panel").click();
  await expect.poll(() => panel.count()).toBe(0);
  await page.evaluate("mountPanel(app)");
  expect(await panel.count()).toBe(0);
  await page.reload();
  await expectTexts(tab).toEqual(["appcore running"]);
});

test("keys that are typed in it do not reach the app", async () => {
  const { page, keys } = await shop();
  await page.getByLabel("Search config").pressSequentially("port");
  await expectTexts(keys).toEqual(["port 1"]);
  await page.getByRole("button", { name: "Buy" }).press("x");
  expect(await page.evaluate("heard")).toEqual(["x", "x", "x"]);
});

test("a card leaves the full window when the focus goes to the app behind it", async () => {
  const { page, button, card } = await shop();
  await button("Fill the window with Config").press("Enter");
  await expect.poll(() => card("Event log").isVisible()).toBe(false);
  while (!(await page.evaluate('document.activeElement.id === "buy"'))) {
    await page.keyboard.press("Shift+Tab");
    expect(await page.locator(".dock-tab :focus").count()).toBe(0);
  }
  await expect.poll(() => card("Event log").isVisible()).toBe(true);
});

test('"Back to live" hands the focus to the log, and Escape keeps it in the view', async () => {
  const { page, entry, button } = await shop();
  await entry("db starting").click();
  await button("Back to live").press("Enter");
  await expect.poll(() => page.locator(".log .rows:focus").count()).toBe(1);
  await page.keyboard.press("ArrowUp");
  await button("Back to live").press("Escape");
  await expect.poll(() => page.locator(".view:focus").count()).toBe(1);
});

test("it can be used over a modal dialog, and outlasts the dialog", async () => {
  const { page, key, origin, entry, button, panel } = await shop();
  await page.evaluate("for (let n = 1; n <= 100; n++) app.set('n', n)");
  await entry("n = 100").waitFor();
  await page.evaluate("document.querySelector('dialog').showModal()");
  await key(/^port/).click();
  await expectTexts(origin).toEqual([expect.stringMatching(/^1 /)]);
  await entry("n = 100").click();
  await page.keyboard.press("Escape");
  await expect.poll(() => button("Back to live").count()).toBe(0);
  expect(await page.locator("dialog:modal").count()).toBe(1);

  await page.evaluate("document.querySelector('dialog').remove()");
  await button("Close the panel").click();
  await expect.poll(() => panel.count()).toBe(0);
});

test("nothing overflows a window of 320 px", async () => {
  const { page, entry, button, services } = await shop(320);
  await services.click();
  await entry("db up").click();
  for (const tab of ["Graph", "Statechart", "Services"]) {
    await button(tab).click();
    const overflowing = await page
      .locator("html, .view, .header, .card, .card-head, .graph-foot, .details-body")
      .evaluateAll((all) =>
        all.filter((one) => one.scrollWidth > one.clientWidth).map((one) => one.className),
      );
    expect(overflowing).toEqual([]);
  }
});

test("after a save under Vite there is one panel in each place, as it was left", async () => {
  const at = tempProject({
    "index.html": `<link rel="icon" href="data:,"><main></main><script type="module" src="main.js"></script>`,
    "main.js": `
      import Appcore from "appcore";
      import { mountPanel } from "appcore/panel";
      const app = Appcore();
      mountPanel(app);
      mountPanel(app, document.querySelector("main"));
      window.runs = (window.runs ?? 0) + 1;
      import.meta.hot.accept();`,
  });
  const { save, openIn } = await startVite(at);
  const page = await openPage();
  await openIn(page);

  const tab = page.getByRole("button", { name: /^appcore/ });
  await tab.click();
  save("main.js", `${fs.readFileSync(at("main.js"), "utf8")}\n// An edit.`);
  await expect.poll(() => page.evaluate("runs")).toBe(2);
  await expectTexts(tab).toEqual(["appcore running"]);
  expect(await page.locator("main appcore-panel").count()).toBe(1);
});
