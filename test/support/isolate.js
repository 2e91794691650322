// Runs before each test file, so that no test can reach the real home or other processes, or pass or fail by chance.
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

// `run` keeps its control socket under TMPDIR, where `appcore status` would find the machine's other
// processes. Others may pass through the folder, since root runs PostgreSQL as another user.
const machineTemp = tmpdir();
const temp = (env.TMPDIR = fs.mkdtempSync(join(machineTemp, "appcore-")));
fs.chmodSync(temp, 0o711);
afterAll(() => {
  env.TMPDIR = machineTemp;
  fs.rmSync(temp, { recursive: true, force: true });
});

// The pauses between retries are cut at random. Each test gets the same cuts on every run, and
// another `TEST_SEED` gives it others.
beforeEach(({ task }) => {
  const digest = createHash("sha256").update(`${env.TEST_SEED} ${task.file.name} ${task.name}`);
  Math.random = generator(digest.digest().readInt32LE()).next;
});
