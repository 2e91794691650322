import { once } from "node:events";
import fs from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { build } from "rolldown";
import { expect, onTestFinished, test } from "vitest";
import { useBrowser } from "../support/browser.js";
import { ROOT, tempProject } from "../support/folders.js";
import { docExample } from "../support/pages.js";
import { axeFindings, expectActive, expectTexts, partsOf } from "./visualizerPage.js";

const openPage = useBrowser();

const HTML = `<!doctype html><html lang="en"><title>Host</title>
  <link rel="icon" href="data:,"><link rel="stylesheet" href="/host.css">
  <h2 class="card row">Host</h2><div id="debug"></div>
  <script src="/umd.js"></script><script type="module" src="/main.js"></script>`;

/** The app comes from the UMD file and the panel from the ES module build. */
const MOUNT = `
  import { mountPanel } from "appcore/panel";
  Object.assign(window, { mountPanel, app: Appcore().set({ port: 1, password: "hunter22" }) });
`;

/** Bundles a script as a user would, and runs it in a page with a strict content policy. */
async function hostPage(source, css = "") {
  const { output } = await build({
    input: tempProject({ "main.js": source })("main.js"),
    platform: "browser",
    write: false,
  });
  const files = {
    "/": ["text/html", HTML],
    "/host.css": ["text/css", css],
    "/main.js": ["text/javascript", output[0].code],
    "/umd.js": ["text/javascript", fs.readFileSync(join(ROOT, "dist/appcore.umd.js"))],
  };
  const requests = [];
  const server = createServer(({ url }, response) => {
    const [type, body] = files[url.split("?")[0]] ?? ["text/plain", ""];
    response.setHeader("content-security-policy", "default-src 'self'; img-src data:");
    response.setHeader("content-type", `${type}; charset=utf-8`).end(body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());

  const page = await openPage({ viewport: { width: 1440, height: 900 } });
  const complaints = [];
  page.on("console", (message) => complaints.push(message.text()));
  page.on("pageerror", (error) => complaints.push(error));
  onTestFinished(() => expect(complaints).toEqual([]));
  await page.goto(`http://127.0.0.1:${server.address().port}/`);
  page.on("request", (request) => requests.push(request.url()));
  return { ...partsOf(page), requests };
}

const mountInElement = (page) =>
  page.evaluate(() => {
    window.unmount = window.mountPanel(window.app, document.querySelector("#debug"));
  });

/** Every computed style of an element, less the custom properties of the page around it. */
const styleOf = (locator) =>
  locator.evaluate((element) => {
    const style = getComputedStyle(element);
    return Object.fromEntries([...style].map((name) => [name, style.getPropertyValue(name)]));
  });

test("it shows the live app in an element, masked, with no server", async () => {
  const view = await hostPage(MOUNT);
  await mountInElement(view.page);
  await expectActive(view).toEqual(["running"]);
  await view.page.evaluate(() => void window.app.set("port", 2).wait("upload"));
  await expectTexts(view.waits).toEqual([expect.stringMatching(/^upload/)]);
  await expectTexts(view.key(/^port/)).toEqual(["port 2 1 changed"]);
  await view.key("password").click();
  await expectTexts(view.origin).toEqual(['"********" runtime']);
  expect(await view.page.locator("#debug .view").innerHTML()).not.toContain("hunter22");
  expect(await axeFindings(view.page, "#debug")).toEqual([]);
  expect(view.requests).toEqual([]);
});

test("no style leaks out of it or into it, by rule or by inheritance", async () => {
  const plain = await hostPage(MOUNT);
  const before = await styleOf(plain.page.getByText("Host"));
  await mountInElement(plain.page);
  expect(await styleOf(plain.page.getByText("Host"))).toEqual(before);

  const loud = await hostPage(
    MOUNT,
    `html { font-size: 40px }
     * { color: red !important; letter-spacing: 5px !important; text-transform: uppercase !important;
         direction: rtl !important; font: italic 30px serif !important; cursor: wait !important;
         text-indent: 9px !important; --text: red !important; --mono: serif !important }
     h2, .card, #debug > * { padding: 30px !important; display: none !important }`,
  );
  await mountInElement(loud.page);
  for (const selector of [".config h2", ".config .key", ".config button"]) {
    const [wanted, got] = [plain, loud].map(({ page }) => styleOf(page.locator(selector).first()));
    expect(await got).toEqual(await wanted);
  }
});

test("with no element it docks at the foot of the window, and folds away", async () => {
  const { page, card } = await hostPage(`${MOUNT} mountPanel(app);`);
  const { y, height } = await page.getByRole("complementary").boundingBox();
  expect(y + height).toBe(900);
  expect(await axeFindings(page, "appcore-panel")).toEqual([]);
  const tab = page.getByRole("button", { name: /^appcore/ });
  await tab.press("Enter");
  await expectTexts(tab).toEqual(["appcore running"]);
  expect(await card("Statechart").count()).toBe(0);
  await tab.press("Enter");
  await expect.poll(() => card("Statechart").count()).toBe(1);
});

test("unmounting leaves no element and no observer, and can be repeated", async () => {
  const { page } = await hostPage(MOUNT);
  await mountInElement(page);
  const left = await page.evaluate(() => {
    window.unmount();
    window.unmount();
    const { listeners } = window.app[Symbol.for("appcore.core")].journal;
    return [document.querySelector("#debug").innerHTML, listeners.size];
  });
  expect(left).toEqual(["", 0]);
});

test("a long run leaves it with no more history than the app has", async () => {
  const { page, card, key } = await hostPage(`${MOUNT} mountPanel(app);`);
  await page.evaluate(async () => {
    await window.app.reached("running");
    for (let n = 1; n <= 6000; n++) window.app.set("port", n);
  });
  await expectTexts(key(/^port/)).toEqual(["port 6000 5999 changed"]);
  await expectTexts(card("Event log").locator(".note")).toEqual([
    expect.stringMatching(/^1,0\d\d events$/),
  ]);
});

test("what is no app or no element is refused", async () => {
  const { page } = await hostPage(MOUNT);
  const codes = await page.evaluate(() =>
    [[{}], [window.app, null], [window.app, "#debug"]].map((args) => {
      try {
        return window.mountPanel(...args);
      } catch (error) {
        return error.code;
      }
    }),
  );
  expect(codes).toEqual(Array(3).fill("APPCORE_INVALID_ARGUMENT"));
});

test("the example in the manual runs", async () => {
  const { state, key } = await hostPage(docExample("visualizer.md", "js browser"));
  await expectTexts(state).toEqual(["running"]);
  await expectTexts(key(/^theme/)).toEqual(['theme "dark"']);
});

test("the manual's panel stays when the start fails", async () => {
  const { state, errors, page } = await hostPage(`${docExample("visualizer.md", "js browser")}
    app.on("error", () => {}).use({ name: "db", start: () => Promise.reject(new Error("no")) });`);
  await expect
    .poll(() => page.getByRole("option").allInnerTexts())
    .toContainEqual(expect.stringContaining("fail.rolledBack"));
  await expectTexts(state).toEqual(["fail"]);
  await expectTexts(errors).toEqual([expect.stringContaining("Error no")]);
});

test("a docked panel replaces the last one, from another copy of the module too", async () => {
  const { page } = await hostPage(MOUNT);
  await mountInElement(page);
  await page.evaluate(() => {
    window.first = window.Appcore().set({ name: "first" });
    window.removeFirst = window.mountPanel(window.first);
    delete window.mountPanel;
  });
  await page.addScriptTag({ type: "module", url: "/main.js?again" });
  const observers = await page.evaluate(() => {
    window.mountPanel(window.Appcore().set({ name: "second" }));
    const { size } = window.first[Symbol.for("appcore.core")].journal.listeners;
    window.removeFirst();
    return size;
  });
  expect(observers).toBe(0);
  await expectTexts(page.locator("[docked] .identity > strong")).toEqual(["second"]);
  expect(await page.locator("#debug appcore-panel").count()).toBe(1);
});

test("a card of the docked panel can fill the whole window", async () => {
  const { card, button } = await hostPage(`${MOUNT} mountPanel(app);`);
  await button("Fill the window with Config").click();
  await expect.poll(async () => (await card("Config").boundingBox()).height).toBeGreaterThan(800);
});
