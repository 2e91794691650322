import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { own } from "../../machines/config/Table.js";
import { statIfAny } from "../node/files/readText.js";
import { UsageError } from "./parseCall.js";

/** Imports a module by its path from the working directory. */
export async function importModule(path: string): Promise<Record<string, unknown>> {
  if (!statIfAny(path)?.isFile())
    throw new UsageError(`No such module: ${resolve(path)}. Check the path.`);
  try {
    const module = await import(pathToFileURL(resolve(path)).href);
    // A transpiled CommonJS module has its exports one level down.
    return own(module.default, "__esModule") ? module.default : module;
  } catch (cause) {
    const why = cause instanceof Error ? cause.message : String(cause);
    const needsCompiling = own(cause, "code") === "ERR_UNKNOWN_FILE_EXTENSION";
    const advice = needsCompiling
      ? "\nName the compiled file, or run this command through tsx."
      : "";
    throw new Error(`${path} failed to load: ${why}${advice}`, { cause });
  }
}
