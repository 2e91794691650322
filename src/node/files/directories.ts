import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import envPaths, { type Paths } from "env-paths";

/** Where an application keeps its files. Nothing is created until the application does so. */
export interface Directories {
  config: string;
  data: string;
  cache: string;
  state: string;
}

/** The platform's directories. env-paths has no state folder, and other ideas about config. */
export function platformDirectories(name: string): Directories {
  const paths = Object.entries(envPaths(name, { suffix: "" }));
  const { config, data, cache, log } = Object.fromEntries(
    paths.map(([kind, path]) => [kind, followHome(path)]),
  ) as unknown as Paths;
  switch (process.platform) {
    case "darwin":
      return { config: data, data, cache, state: data };
    case "win32":
      return { config: dirname(config), data, cache, state: join(dirname(data), "State") };
    default:
      return { config, data, cache, state: log };
  }
}

const FIRST_HOME = homedir();

/** env-paths reads the home once. A test that moves it later must not reach the real one. */
function followHome(path: string): string {
  const variables = process.platform === "win32" ? /APPDATA$/i : /^XDG_\w+_HOME$/;
  const isFromVariable = Object.entries(process.env).some(
    ([name, value]) => variables.test(name) && value && path.startsWith(value),
  );
  const isAtHome = !isFromVariable && path.startsWith(FIRST_HOME);
  return isAtHome ? join(homedir(), path.slice(FIRST_HOME.length)) : resolve(path);
}
