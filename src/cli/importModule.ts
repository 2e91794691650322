import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { UsageError } from "./parseCall.js";

/** Imports a module by its path from the working directory. */
export async function importModule(path: string): Promise<Record<string, unknown>> {
  if (!existsSync(path)) throw new UsageError(`No such module: ${resolve(path)}. Check the path.`);
  try {
    return await import(pathToFileURL(resolve(path)).href);
  } catch (cause) {
    const why = cause instanceof Error ? cause.message : String(cause);
    throw new Error(`${path} failed to load: ${why}`, { cause });
  }
}
