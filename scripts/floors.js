// Puts the oldest version that package.json admits of each dependency into node_modules, and leaves
// the lock file and dist/ as they are. The next `npm test` or `npm ci` installs the locked ones again.
import { execSync } from "node:child_process";
import fs from "node:fs";
import { fileURLToPath } from "node:url";
import semver from "semver";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const readJson = (file) => JSON.parse(fs.readFileSync(file, "utf8"));
const floors = Object.entries(readJson("package.json").dependencies).map(([name, range]) => ({
  name,
  version: semver.minVersion(range).version,
}));

const packages = floors.map(({ name, version }) => `${name}@${version}`).join(" ");
// The tests' own packages, such as @xstate/vue, ask for a newer xstate than appcore does.
const flags =
  "--no-save --include=dev --force --ignore-scripts --no-audit --no-fund --loglevel=error";
execSync(`npm install ${flags} ${packages}`, { stdio: "inherit" });

for (const { name, version } of floors) {
  const installed = readJson(`node_modules/${name}/package.json`).version;
  if (installed !== version) throw new Error(`${name} is at ${installed}, and not at ${version}.`);
}
console.log(`Installed ${packages}`);
