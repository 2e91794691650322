// Runs before each test file, so that no test can reach the real home, or pass or fail by chance.
import { createHash } from "node:crypto";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeEach } from "vitest";
import { findChrome } from "./findChrome.js";
import { generator } from "./random.js";

// Playwright keeps its browser in the real home, so that is found first.
const { env } = process;
if (!env.CHROME_BIN) env.CHROME_BIN = (await findChrome()) ?? "";

const home = fs.mkdtempSync(join(tmpdir(), "appcore-home-"));
Object.assign(env, { HOME: home, USERPROFILE: home, APPDATA: home, LOCALAPPDATA: home });
for (const name of Object.keys(env)) if (name.startsWith("XDG_")) delete env[name];
afterAll(() => fs.rmSync(home, { recursive: true, force: true }));

// The pauses between retries are cut at random. Each test gets the same cuts on every run, and
// another `TEST_SEED` gives it others.
beforeEach(({ task }) => {
  const digest = createHash("sha256").update(`${env.TEST_SEED} ${task.file.name} ${task.name}`);
  Math.random = generator(digest.digest().readInt32LE()).next;
});
