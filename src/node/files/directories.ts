import { homedir } from "node:os";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { AppcoreError } from "../../../machines/AppcoreError.js";
import requireEnvPaths from "./requireEnvPaths.cjs";

/** Where an application keeps its files. Nothing is created until the application does so. */
export interface Directories {
  config: string;
  data: string;
  cache: string;
  state: string;
}

const XDG = {
  config: ["XDG_CONFIG_HOME", ".config"],
  data: ["XDG_DATA_HOME", ".local/share"],
  cache: ["XDG_CACHE_HOME", ".cache"],
  state: ["XDG_STATE_HOME", ".local/state"],
} as const;

/** One of the platform's directories. env-paths has no state folder, and puts config elsewhere. */
export function platformDirectory(kind: keyof Directories, name: string): string {
  if (followsXdg()) return xdgPath(kind, name);
  const home = homeFolder(`the ${kind} directory`, `, or pass the option directories.${kind}`);
  const { config, data, cache } = nativePaths(name, home);
  return process.platform === "darwin"
    ? { config: data, data, cache, state: data }[kind]
    : { config: dirname(config), data, cache, state: join(dirname(data), "State") }[kind];
}

/** The user's home. A container may have none; the error then says what it was `neededFor`. */
export function homeFolder(neededFor: string, otherFix = ""): string {
  const home = homeIfAny();
  if (home) return home;
  const message = `This user has no home folder, which ${neededFor} needs. Set HOME${otherFix}.`;
  throw new AppcoreError("APPCORE_NO_HOME", message);
}

function homeIfAny(): string | undefined {
  try {
    return homedir();
  } catch {
    return undefined; // HOME is unset, and the user has no entry in /etc/passwd.
  }
}

function followsXdg(): boolean {
  return process.platform !== "darwin" && process.platform !== "win32";
}

/**
 * env-paths cannot serve here. It accepts a relative variable, which the XDG specification says to
 * ignore, and it needs a home even when the variable is set.
 */
function xdgPath(kind: keyof Directories, name: string): string {
  const [variable, inHome] = XDG[kind];
  const base = process.env[variable];
  if (base && isAbsolute(base)) return join(base, name);
  const otherFix = ` or ${variable}, or pass the option directories.${kind}`;
  return resolve(homeFolder(`the ${kind} directory`, otherFix), inHome, name);
}

let homeAtImport: string | undefined;
let envPaths: ReturnType<typeof requireEnvPaths> | undefined;

/**
 * Imports env-paths ahead of its use, where that is safe. A directory is found synchronously, and
 * Jest in its ESM mode cannot `require` an ES module.
 */
export async function importEnvPaths(): Promise<void> {
  const home = followsXdg() ? undefined : homeIfAny();
  if (envPaths || !home) return;
  homeAtImport ??= home;
  envPaths = (await import("./envPaths.js")).default;
}

/** env-paths reads the home once. A test that moves its home later must not reach the real one. */
function nativePaths(name: string, home: string): Record<"config" | "data" | "cache", string> {
  const firstHome = (homeAtImport ??= home);
  const followHome = (path: string): string => {
    const isFromVariable = [process.env.APPDATA, process.env.LOCALAPPDATA].some(
      (folder) => folder && path.startsWith(folder),
    );
    const isInHome = !isFromVariable && path.startsWith(firstHome);
    return isInHome ? join(home, path.slice(firstHome.length)) : resolve(path);
  };
  const { config, data, cache } = (envPaths ?? requireEnvPaths())(name, { suffix: "" });
  return { config: followHome(config), data: followHome(data), cache: followHome(cache) };
}
