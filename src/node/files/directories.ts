import { homedir } from "node:os";
import { isAbsolute, resolve } from "node:path";
import { AppcoreError } from "../../../machines/AppcoreError.js";

/** Where an application keeps its files. Nothing is created until the application does so. */
export interface Directories {
  config: string;
  data: string;
  cache: string;
  state: string;
}

/** The variable that may name a base folder, the base's place in the home, and what follows the app's name. */
type Layout = Record<keyof Directories, { variable?: string; inHome: string; inside?: string }>;

const XDG: Layout = {
  config: { variable: "XDG_CONFIG_HOME", inHome: ".config" },
  data: { variable: "XDG_DATA_HOME", inHome: ".local/share" },
  cache: { variable: "XDG_CACHE_HOME", inHome: ".cache" },
  state: { variable: "XDG_STATE_HOME", inHome: ".local/state" },
};

const SUPPORT = { inHome: "Library/Application Support" };
const LOCAL = { variable: "LOCALAPPDATA", inHome: "AppData/Local" };

const LAYOUTS: Partial<Record<NodeJS.Platform, Layout>> = {
  darwin: { config: SUPPORT, data: SUPPORT, cache: { inHome: "Library/Caches" }, state: SUPPORT },
  win32: {
    config: { variable: "APPDATA", inHome: "AppData/Roaming" },
    data: { ...LOCAL, inside: "Data" },
    cache: { ...LOCAL, inside: "Cache" },
    state: { ...LOCAL, inside: "State" },
  },
};

/** One of the platform's directories. */
export function platformDirectory(kind: keyof Directories, name: string): string {
  const layout = LAYOUTS[process.platform] ?? XDG;
  const { variable, inHome, inside = "" } = layout[kind];
  const base = variable && process.env[variable];
  // The XDG specification says to ignore a relative path.
  if (base && (layout !== XDG || isAbsolute(base))) return resolve(base, name, inside);
  const otherFix = `${variable ? ` or ${variable}` : ""}, or pass the option directories.${kind}`;
  return resolve(homeFolder(`the ${kind} directory`, otherFix), inHome, name, inside);
}

/** The user's home. A container may have none; the error then says what it was `neededFor`. */
export function homeFolder(neededFor: string, otherFix = ""): string {
  try {
    if (homedir()) return homedir();
  } catch {
    // HOME is unset, and the user has no entry in /etc/passwd.
  }
  const message = `This user has no home folder, which ${neededFor} needs. Set HOME${otherFix}.`;
  throw new AppcoreError("APPCORE_NO_HOME", message);
}
