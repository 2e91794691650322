import fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** Writes files, given by relative path, under a folder. */
export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(folder, name)), { recursive: true });
    fs.writeFileSync(join(folder, name), content);
  }
}

/** A temporary folder that lasts as long as the current test. Returns a `join` for it. */
export function tempFolder(files = {}) {
  const folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "appcore-test-")));
  onTestFinished(() => fs.rmSync(folder, { recursive: true, force: true }));
  writeFiles(folder, files);
  return (...parts) => join(folder, ...parts);
}

/** A temporary project from which the built `appcore`, and any other named package, resolves. */
export function tempProject(files = {}, packages = []) {
  const at = tempFolder(files);
  for (const name of ["appcore", ...packages]) {
    fs.mkdirSync(dirname(at("node_modules", name)), { recursive: true });
    const target = name === "appcore" ? ROOT : join(ROOT, "node_modules", name);
    fs.symlinkSync(target, at("node_modules", name), "junction");
  }
  return at;
}
