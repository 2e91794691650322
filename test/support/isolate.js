// Runs before each test file, so that no test can reach the real home.
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { findChrome } from "./findChrome.js";

// Playwright keeps its browser in the real home, so that is found first.
const { env } = process;
if (!env.CHROME_BIN) env.CHROME_BIN = (await findChrome()) ?? "";

const home = fs.mkdtempSync(join(tmpdir(), "appcore-home-"));
Object.assign(env, { HOME: home, USERPROFILE: home, APPDATA: home, LOCALAPPDATA: home });
for (const name of Object.keys(env)) if (name.startsWith("XDG_")) delete env[name];
afterAll(() => fs.rmSync(home, { recursive: true, force: true }));
