import { once } from "node:events";
import fs from "node:fs";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { createMailServer } from "../../examples/shop/smtp.js";
import { machine } from "../control/asking.js";
import { startShop } from "../examples/startShop.js";
import { useBrowser } from "../support/browser.js";
import { partsOf } from "./visualizerPage.js";

const openPage = useBrowser();

test("another process sees why the shop is degraded, whom that affects and what comes next", async () => {
  const mail = createMailServer({ onMail() {}, onError() {}, closeTimeout: 1 });
  const stopMail = () => new Promise((done) => mail.close(done));
  onTestFinished(stopMail);
  await once(mail.listen(0, "127.0.0.1"), "listening");
  const { port } = mail.server.address();

  const { at, appcore, startCommand } = machine();
  // Root runs PostgreSQL as another user, in a folder inside this one.
  fs.chmodSync(at(), 0o711);
  await startShop({ TMPDIR: at(), SHOP_MAIL__URL: `smtp://127.0.0.1:${port}` });
  const status = async () => (await appcore("status")).stdout;
  const every = { interval: 500 };
  await expect.poll(status, every).toMatch(/: up, .*\n\nNo problems/);

  const [url] = await startCommand("visualize --running").printed(/http:\S+/);
  const { page, headline } = partsOf(await openPage());
  await page.goto(url);
  await expect.poll(() => headline.textContent()).toContain("all is well");

  await stopMail();
  await expect.poll(status, every).toContain("degraded");
  const { code, stdout } = await appcore("status");
  expect(code).toBe(0);
  expect(stdout).toMatch(
    /"mail" .*: connect ECONNREFUSED .*\n +for .*\n +affects .*"worker".*\n +next +\w/,
  );
  await expect.poll(() => page.locator("body").ariaSnapshot()).toMatch(/mail[^]*ECONNREFUSED/);
  expect(await headline.textContent()).not.toContain("all is well");

  await appcore(`report ${at("report.html")}`);
  await page.goto(pathToFileURL(at("report.html")).href);
  await expect.poll(() => page.locator("body").ariaSnapshot()).toMatch(/Report of[^]*ECONNREFUSED/);
});
