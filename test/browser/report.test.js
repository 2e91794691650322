import fs from "node:fs";
import { pathToFileURL } from "node:url";
import { defineService } from "appcore";
import { configure } from "appcore/node";
import { saveReport } from "appcore/visualizer";
import { expect, test } from "vitest";
import { useBrowser } from "../support/browser.js";
import { tempFolder } from "../support/folders.js";
import { complaintsOf } from "../support/pages.js";
import { quietApp, served } from "../visualizer/readers.js";
import { axeFindings, expectTexts, partsOf } from "./visualizerPage.js";

const openPage = useBrowser();
const like = (pattern) => expect.stringMatching(pattern);

/** Opens a report from `file:`, offline. Anything on the console fails the test. */
async function openReport(file) {
  const page = await openPage({ viewport: { width: 1440, height: 900 }, offline: true });
  const requests = [];
  complaintsOf(page);
  page.on("request", (request) => requests.push(request.url()));
  await page.goto(pathToFileURL(file).href);
  return { ...partsOf(page), requests };
}

test("a report of a failed start has the graph, time travel and sources, with no request", async () => {
  const at = tempFolder({ "shop.toml": 'name = "shop"\n[db]\nport = 1\npassword = "hunter22"\n' });
  const db = defineService({
    name: "db",
    start({ app }) {
      app.set("db.port", 2);
      throw new Error("hunter22 was refused");
    },
  });
  const app = quietApp().use(configure({ configFile: at("shop.toml"), environment: {} }), db);
  app.use(quietApp({ name: "jobs", workers: 4 }));
  await app.reached("fail");
  await app.stop();
  await saveReport(app, at("report.html"));
  expect(fs.readFileSync(at("report.html"), "utf8")).not.toContain("hunter22");

  const view = await openReport(at("report.html"));
  const { page, key, origin } = view;
  await expectTexts(view.link).toEqual([like(/^Report of /)]);
  await view.node("db").click();
  await expectTexts(view.detail("Latest error")).toEqual([like(/\*{8} was refused/)]);
  await key(/^port/).click();
  await expectTexts(origin).toEqual(["2 runtime", `1 file ${at("shop.toml")}:3`]);
  expect(await axeFindings(page)).toEqual([]);

  await page.getByLabel("Filter events").fill("db starting");
  await view.entry().last().click();
  await expectTexts(key(/^port/)).toEqual(["port 1"]);
  await expectTexts(view.errors).toEqual([]);
  await view.button("Back to the end").click();
  await expectTexts(view.errors).toHaveLength(1);

  await page.getByRole("button", { name: "jobs" }).click();
  await key("workers").click();
  await expectTexts(origin).toEqual(["4 runtime"]);
  expect(await view.button("Save").count()).toBe(0);
  expect(view.requests).toEqual([page.url()]);
});

test("markup in a report stays text", async () => {
  const markup = "</script><!-- <script><b>bold</b> $& \u2028";
  const app = quietApp({ name: markup, [markup]: markup }).use({ name: markup });
  app.error(new Error(markup));
  const file = tempFolder()("report.html");
  await saveReport(app, file);
  const { page, errors } = await openReport(file);
  expect(await errors.textContent()).toContain(markup);
  expect(await page.locator("b").count()).toBe(0);
});

test("Save on the live page downloads a report, which holds no token", async () => {
  const app = quietApp({ name: "shop", port: 1 });
  const { url } = await served(app);
  const live = partsOf(await openPage());
  await live.page.goto(url);
  const [download] = await Promise.all([
    live.page.waitForEvent("download"),
    live.button("Save").click(),
  ]);
  expect(download.suggestedFilename()).toBe("shop-report.html");
  const file = tempFolder()("saved.html");
  await download.saveAs(file);
  expect(fs.readFileSync(file, "utf8")).not.toContain(new URL(url).searchParams.get("token"));
  await app.stop();
  await expect.poll(() => live.button("Save").isDisabled()).toBe(true);

  const { key, origin } = await openReport(file);
  await key(/^port/).click();
  await expectTexts(origin).toEqual(["1 runtime"]);
});

test("plugins whose stop was dropped from the history are unknown, and not still started", async () => {
  const app = quietApp();
  for (let n = 0; n < 600; n++) app.use({ name: `p${n}`, stop() {} });
  await app.reached("running");
  await app.stop();
  const file = tempFolder()("report.html");
  await saveReport(app, file);
  const { page, details } = await openReport(file);
  await page.getByLabel("Find a plugin").fill("p599");
  await page.keyboard.press("Enter");
  await expectTexts(details.locator("h3")).toEqual(["p599 unknown"]);
});
