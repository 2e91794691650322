import { AppcoreError } from "../../machines/AppcoreError.js";
import { formatKey, parseKey, type Path } from "../../machines/config/keys.js";
import { isList, isTable } from "../../machines/config/Table.js";
import { describeSource } from "../config/describeSource.js";
import { suggest } from "../config/unknownOption.js";
import { explainMasked } from "../inspect/stream/explainMasked.js";
import { isError } from "../secrets/unpack.js";
import { toInlineToml, toJson, toToml } from "./format.js";
import { UsageError, type Call } from "./parseCall.js";
import { paint, print, printWarning } from "./terminal.js";
import type { Loading } from "./withLoader.js";

/** `appcore config [KEY]` */
export async function showConfig(call: Call, loading: Loading): Promise<void> {
  const { control } = loading;
  const path = await loadKey(call, loading);
  const value = path.length ? control.config.read(path) : control.config.stored;
  const shown = call.flags["show-secrets"] ? value : control.secrets.masker.data(value, path);
  print(call.flags.json ? toJson(shown) : toToml(shown));
}

/** `appcore explain KEY` */
export async function explain(call: Call, loading: Loading): Promise<void> {
  const { control } = loading;
  const path = await loadKey(call, loading);
  const explanation = call.flags["show-secrets"]
    ? control.config.explain(path)
    : explainMasked(control, path, "data");
  if (call.flags.json) return print(toJson(explanation));
  print(`${formatKey(path)} = ${toInlineToml(explanation.value)}`);
  print(`  ${paint("green", "from")} ${describeSource(explanation.source!)}`);
  for (const { value, source } of explanation.overridden) {
    print(`  ${paint("dim", "overrides")} ${toInlineToml(value)} from ${describeSource(source)}`);
  }
}

/** `appcore dirs`. It reads no configuration, since it is how people find a broken one. */
export function dirs(call: Call, { loader }: Loading): void {
  let directories;
  try {
    directories = { ...loader.home.directories };
  } catch (error) {
    if ((error as AppcoreError).code !== "APPCORE_NO_APPLICATION_NAME") throw error;
    throw new UsageError("dirs needs an application's name. Give one with --app NAME.");
  }
  if (call.flags.json) return print(toJson(directories));
  for (const [kind, path] of Object.entries(directories)) print(`${kind.padEnd(8)}${path}`);
}

/** Loads the configuration, and finds the call's key in it. */
async function loadKey(call: Call, { control, loader }: Loading): Promise<Path> {
  let path: Path;
  try {
    path = parseKey(call.operand);
  } catch (error) {
    throw new UsageError((error as AppcoreError).message);
  }
  await loader.load({ onWarning: printWarning }).catch((cause: unknown) => {
    // A schema's own code may throw, and quote a value.
    throw isError(cause) && !(cause instanceof AppcoreError)
      ? new Error(control.secrets.masker.message(cause))
      : cause;
  });
  if (control.config.read(path) !== undefined) return path;
  const key = formatKey(path);
  const advice =
    suggest(key, keysOf(control.config.read([]), [])) ?? "appcore config shows all the keys.";
  throw new UsageError(`There is no key ${key}. ${advice}`);
}

function keysOf(value: unknown, path: Path): string[] {
  if (!isTable(value) && !isList(value)) return [];
  return Object.entries(value).flatMap(([name, inner]) => {
    const innerPath = [...path, name];
    return [formatKey(innerPath), ...keysOf(inner, innerPath)];
  });
}
