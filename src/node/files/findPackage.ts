import { existsSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { own } from "../../../machines/config/Table.js";
import { decodeText } from "./readText.js";

export interface Package {
  folder: string;
  name: string | undefined;
  /** Whether pm2 runs the program. Its files may then lie under the name `pm2`. */
  isUnderPm2?: boolean;
}

/** Kept on `process`, since the program may import a different copy of appcore than the command. */
const ENTRY = Symbol.for("appcore.entry");

/** The program's entry script: Node's own, unless the `appcore` command runs a module for it. */
export function entryScript(): string | undefined {
  return (Reflect.get(process, ENTRY) as string | undefined) ?? process.argv[1];
}

export function setEntryScript(path: string): void {
  Reflect.set(process, ENTRY, resolve(path));
}

/** The package nearest the entry script or, if that gives no name, the working directory. */
export function findPackage(entry: string | undefined): Package | undefined {
  // A command in node_modules/.bin is a link, and belongs to the package that it points into.
  const script = entry && existsSync(entry) ? realpathSync(entry) : entry;
  const found = [script, process.cwd()].map((start) =>
    start ? nearest(resolve(start)) : undefined,
  );
  // pm2 gives Node a script of its own, which then loads the program's.
  const program = process.env.pm_exec_path;
  if (found[0]?.name === "pm2" && program && program !== entry) {
    return { folder: dirname(program), name: undefined, ...findPackage(program), isUnderPm2: true };
  }
  return found.find((candidate) => candidate?.name) ?? found[0] ?? found[1];
}

export function withoutScope(name: string): string {
  return name.replace(/^@[^/]+\//, "");
}

function nearest(folder: string): Package | undefined {
  const file = join(folder, "package.json");
  if (existsSync(file)) return { folder, name: nameIn(file) };
  return dirname(folder) === folder ? undefined : nearest(dirname(folder));
}

/** A manifest that cannot be read gives no name, and that is reported where one is needed. */
function nameIn(file: string): string | undefined {
  try {
    const name = own(JSON.parse(decodeText(readFileSync(file), file)), "name");
    return typeof name === "string" ? name : undefined;
  } catch {
    return undefined;
  }
}
