import { chromium } from "playwright-core";
import { afterAll, beforeAll, onTestFinished } from "vitest";
import { findChrome } from "./findChrome.js";

/** Runs one Chromium for a test file. Returns a function that opens a page for the current test. */
export function useBrowser() {
  let browser;
  beforeAll(async () => {
    const executablePath = await findChrome();
    if (!executablePath) throw new Error("No Chromium found. Run `npm test`, or set CHROME_BIN.");
    browser = await chromium.launch({
      executablePath,
      args: [
        "--disable-gpu",
        "--disable-quic",
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
      ],
    });
  });
  afterAll(() => browser?.close());

  return async function openPage(options) {
    const context = await browser.newContext(options);
    onTestFinished(() => context.close());
    return context.newPage();
  };
}
