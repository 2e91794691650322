// Readies a clone for `npm start` or `npm test`: locked dependencies, the build and, with
// --test, a Chromium and the packages that tests install. It uses only Node itself until the
// dependencies are there.
import { execSync } from "node:child_process";
import fs from "node:fs";
import { fileURLToPath } from "node:url";
import { findChrome } from "../test/support/findChrome.js";
import { fillNpmCache } from "../test/package/npmCache.js";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

// Installers write to standard error, which leaves standard output to the program that follows.
const run = (command, cwd) => execSync(command, { cwd, stdio: ["ignore", 2, 2] });
const forTests = process.argv.includes("--test");
const readJson = (file) => (fs.existsSync(file) ? JSON.parse(fs.readFileSync(file, "utf8")) : {});

function isInstalled() {
  return Object.entries(readJson("package-lock.json").packages).every(
    ([folder, { version, optional, link }]) =>
      !folder || optional || link || readJson(`${folder}/package.json`).version === version,
  );
}

if (!isInstalled()) run("npm ci --include=dev --no-audit --no-fund");
await import("./build.js");

if (forTests) fillNpmCache(run);
if (forTests && !(await findChrome())) {
  if (process.getuid?.() === 0 && fs.existsSync("/etc/debian_version")) {
    run("apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y chromium");
  }
  if (!(await findChrome())) run("npx playwright-core install chromium");
}
