import { dirname, join } from "node:path";
import envPaths from "env-paths";

/** Where an application keeps its files. Nothing is created until the application does so. */
export interface Directories {
  config: string;
  data: string;
  cache: string;
  state: string;
}

/** The platform's directories. env-paths has no state folder, and other ideas about config. */
export function platformDirectories(name: string): Directories {
  const { config, data, cache, log } = envPaths(name, { suffix: "" });
  switch (process.platform) {
    case "darwin":
      return { config: data, data, cache, state: data };
    case "win32":
      return { config: dirname(config), data, cache, state: join(dirname(data), "State") };
    default:
      return { config, data, cache, state: log };
  }
}
