import type { AppcoreError } from "../../machines/AppcoreError.js";
import { formatKey, type Path } from "../../machines/config/keys.js";
import { isList, isTable } from "../../machines/config/Table.js";
import { describeSource } from "../config/describeSource.js";
import type { Explanation } from "../config/Origins.js";
import { suggest } from "../config/unknownOption.js";
import { toInlineToml, toJson, toToml } from "./format.js";
import { UsageError, type Call } from "./parseCall.js";
import type { Settings } from "./Settings.js";
import { paint, print } from "./terminal.js";
import type { Loading } from "./withLoader.js";

/** `appcore config [KEY]` */
export async function showConfig(call: Call, path: Path, settings: Settings): Promise<void> {
  const value = path.length ? (await lookUp(path, settings)).value : await settings.config();
  print(call.flags.json ? toJson(value) : toToml(value));
}

/** `appcore explain KEY` */
export async function explain(call: Call, path: Path, settings: Settings): Promise<void> {
  const explanation = await lookUp(path, settings);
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
    directories = { ...loader.setup.home.directories };
  } catch (error) {
    if ((error as AppcoreError).code !== "APPCORE_NO_APPLICATION_NAME") throw error;
    throw new UsageError("dirs needs an application's name. Give one with --app NAME.");
  }
  if (call.flags.json) return print(toJson(directories));
  for (const [kind, path] of Object.entries(directories)) print(`${kind.padEnd(8)}${path}`);
}

async function lookUp(path: Path, settings: Settings): Promise<Explanation> {
  const explanation = await settings.explain(path);
  if (explanation?.value !== undefined) return explanation;
  const key = formatKey(path);
  const advice =
    suggest(key, keysOf((await settings.explain([]))?.value, [])) ??
    "appcore config shows all the keys.";
  throw new UsageError(`There is no key ${key}. ${advice}`);
}

function keysOf(value: unknown, path: Path): string[] {
  if (!isTable(value) && !isList(value)) return [];
  return Object.entries(value).flatMap(([name, inner]) => {
    const innerPath = [...path, name];
    return [formatKey(innerPath), ...keysOf(inner, innerPath)];
  });
}
