// Readies a clone for `npm start` or `npm test`: locked dependencies and the build. --postgres adds
// the example's database, --test that, Redis, a Chromium and the packages that tests install,
// and --bench the benchmarks' peers. It uses only Node itself until the dependencies are there.
import { execSync } from "node:child_process";
import fs from "node:fs";
import { fileURLToPath } from "node:url";
import { CONDA_FOLDER, findProgram } from "../examples/shop/findProgram.js";
import { findChrome } from "../test/support/findChrome.js";
import { fillNpmCache } from "../test/package/npmCache.js";
import { takeTurn } from "./takeTurn.js";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

// Installers write to standard error, which leaves standard output to the program that follows.
const run = (command, cwd) => execSync(command, { cwd, stdio: ["ignore", 2, 2] });
const forTests = process.argv.includes("--test");
const readJson = (file) => (fs.existsSync(file) ? JSON.parse(fs.readFileSync(file, "utf8")) : {});

/** Installs a folder's locked packages, unless they are all there. */
function install(project) {
  const isInstalled = Object.entries(readJson(`${project}/package-lock.json`).packages).every(
    ([folder, { version, optional, link }]) =>
      !folder ||
      optional ||
      link ||
      readJson(`${project}/${folder}/package.json`).version === version,
  );
  if (!isInstalled) run("npm ci --include=dev --no-audit --no-fund", project);
}

const canUseApt = process.getuid?.() === 0 && fs.existsSync("/etc/debian_version");
const aptInstall = (packages) =>
  run(`apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y ${packages}`);

/** Gets a server that is not installed. Its package has one name in Debian and in conda-forge. */
function provide(program, name) {
  if (findProgram(program)) return;
  if (canUseApt) return aptInstall(name);
  const conda = ["micromamba", "mamba", "conda"].find(findProgram);
  if (!conda) throw new Error(`There is no ${program} on PATH. Install ${name}, or micromamba.`);
  const command = fs.existsSync(CONDA_FOLDER) ? "install" : "create";
  run(`${conda} ${command} -y -p "${CONDA_FOLDER}" --override-channels -c conda-forge ${name}`);
}

await takeTurn();
install(".");
await import("./build.js");

if (process.argv.includes("--bench")) install("bench/peers");
if (forTests || process.argv.includes("--postgres")) provide("pg_ctl", "postgresql");
if (forTests) provide("redis-server", "redis-server");
if (forTests) fillNpmCache(run);
if (forTests && !(await findChrome())) {
  if (canUseApt) aptInstall("chromium chromium-headless-shell");
  if (!(await findChrome())) run("npx playwright-core install chromium");
}
