// Builds dist/ if it is older than the source, or always with --force. Prints only on failure,
// because npm runs this inside commands whose output programs read, such as `npm pack --json`.
import fs from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { writeTypes } from "./types.js";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const INPUTS = ["machines", "src", "visualizer", "scripts", "package.json", "tsconfig.json"];
const LAST_OUTPUT = "dist/NOTICES.txt";

const modified = (path) => fs.statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function newest(path) {
  const inner = fs.statSync(path).isDirectory() ? fs.readdirSync(path) : [];
  return Math.max(modified(path), ...inner.map((name) => newest(join(path, name))));
}

/** The UMD file and the visualizer carry other people's code, so their licences go along. */
function writeNotices(packages) {
  const notices = [...packages]
    .sort((a, b) => (a < b ? -1 : 1))
    .map((name) => {
      const folder = join("node_modules", name);
      const licence = fs.readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
      return `${name}\n\n${fs.readFileSync(join(folder, licence), "utf8").trim()}\n`;
    });
  fs.writeFileSync(LAST_OUTPUT, notices.join("\n---\n\n"));
}

if (process.argv.includes("--force") || Math.max(...INPUTS.map(newest)) > modified(LAST_OUTPUT)) {
  const { bundle } = await import("./bundle.js");
  fs.rmSync("dist", { recursive: true, force: true });
  const packages = await bundle();
  fs.chmodSync("dist/esm/cli.js", 0o755);
  writeTypes();
  writeNotices(packages);
}
