import { execSync } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("../..", import.meta.url));
const cache = join(root, "node_modules/.cache/npm");
const stamp = join(cache, "filled.json");

/** Downloads, before the tests begin, every package that they will install. */
export function fillNpmCache(run) {
  const lock = fs.readFileSync(join(root, "package-lock.json"), "utf8");
  if (fs.existsSync(stamp) && JSON.parse(fs.readFileSync(stamp, "utf8")).lock === lock) return;

  const folder = fs.mkdtempSync(join(tmpdir(), "appcore-cache-"));
  const install = `npm install --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error --cache "${cache}"`;
  try {
    // What npm installs to build a git dependency, and then what it installs for a user.
    for (const file of ["package.json", "package-lock.json", "test/inspect/xstate4/package.json"]) {
      fs.cpSync(join(root, file), join(folder, "clone", file));
    }
    run(install, join(folder, "clone"));
    const { dependencies } = JSON.parse(lock).packages[""];
    fs.writeFileSync(join(folder, "package.json"), JSON.stringify({ dependencies }));
    run(install, folder);
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
  const registry = execSync("npm config get registry", { encoding: "utf8" }).trim();
  fs.writeFileSync(stamp, JSON.stringify({ lock, registry }));
}

/** The environment in which npm installs from those packages alone, and sends no traffic. */
export function offlineEnv(folder) {
  if (!fs.existsSync(stamp)) throw new Error("The npm cache is not filled. Run `npm test`.");
  // npm builds a git dependency inside its cache, which therefore must not lie in the checkout.
  fs.mkdirSync(join(folder, "_cacache"), { recursive: true });
  for (const part of ["_cacache/content-v2", "_cacache/index-v5"]) {
    fs.symlinkSync(join(cache, part), join(folder, part), "junction");
  }
  const { PATH, TMPDIR, HOME, USERPROFILE, SystemRoot } = process.env;
  return {
    PATH,
    TMPDIR,
    HOME,
    USERPROFILE,
    SystemRoot,
    npm_config_cache: folder,
    npm_config_registry: JSON.parse(fs.readFileSync(stamp, "utf8")).registry,
    npm_config_offline: "true",
    npm_config_audit: "false",
    npm_config_update_notifier: "false",
  };
}
