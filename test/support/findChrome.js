import fs from "node:fs";
import { delimiter, join } from "node:path";

// The headless shell opens a page in under half the time.
const NAMES = [
  "chromium-headless-shell",
  "chromium",
  "chromium-browser",
  "google-chrome",
  "google-chrome-stable",
  "chrome",
];

/** The browser for tests: `CHROME_BIN`, one on PATH, or Playwright's download. */
export async function findChrome() {
  const { CHROME_BIN, PATH = "" } = process.env;
  const suffix = process.platform === "win32" ? ".exe" : "";
  const onPath = (name) => PATH.split(delimiter).map((folder) => join(folder, name + suffix));
  if (CHROME_BIN) {
    const chosen = [CHROME_BIN, ...onPath(CHROME_BIN)].find((file) => fs.existsSync(file));
    if (!chosen) throw new Error(`CHROME_BIN is ${CHROME_BIN}, which does not exist.`);
    return chosen;
  }
  const found = NAMES.flatMap(onPath).find((file) => fs.existsSync(file));
  if (found) return found;
  const downloaded = (await import("playwright-core")).chromium.executablePath();
  return fs.existsSync(downloaded) ? downloaded : undefined;
}
