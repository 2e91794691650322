import fs from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

/** Where scripts/setup.js puts the programs that it gets from conda-forge. */
export const CONDA_FOLDER = fileURLToPath(new URL("../../node_modules/.programs", import.meta.url));

/** Debian keeps PostgreSQL's programs off PATH, in a folder for each version. */
const DEBIAN_POSTGRES = "/usr/lib/postgresql";

/** The path of an installed program, such as `pg_ctl`, or undefined. */
export function findProgram(name) {
  const versions = fs.existsSync(DEBIAN_POSTGRES) ? fs.readdirSync(DEBIAN_POSTGRES) : [];
  const folders = [
    ...(process.env.PATH ?? "").split(delimiter),
    ...versions.sort((a, b) => b - a).map((version) => join(DEBIAN_POSTGRES, version, "bin")),
    join(CONDA_FOLDER, "bin"),
  ];
  const file = process.platform === "win32" ? `${name}.exe` : name;
  return folders.map((folder) => join(folder, file)).find((path) => fs.existsSync(path));
}
