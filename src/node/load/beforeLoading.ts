import { isTable, own, type Table } from "../../../machines/config/Table.js";
import { parseDuration, toTimeout } from "../../../machines/timeouts.js";
import { bareWord, literal } from "../sources/env/typeText.js";
import { spell, type TextSetting } from "../sources/env/textSettings.js";

// Two keys are needed before the config is whole. These read them from what is known by then.

/** The value of `{env}` in an include. `tables` come lowest first. */
export function envName(
  builtIn: Table,
  tables: readonly Table[],
  settings: readonly TextSetting[],
): string {
  const inTables = tables
    .map(({ env }) => env)
    .findLast((env) => typeof env === "string" || isTable(env));
  const setting = settings.findLast(({ parts }) => spell(parts) === "env");
  const inSettings = setting && bareWord(String(setting.value));
  // A user's own `[env]` table is not a name, and leaves the built-in one in force.
  const given = isTable(inTables) ? undefined : (inSettings ?? inTables);
  return [given, builtIn.env].find((env) => typeof env === "string") ?? "development";
}

/** `lifecycle.startTimeout` in milliseconds, or `fallback` if it is not set. Undefined for no limit. */
export function startTimeout(
  tables: readonly Table[],
  settings: readonly TextSetting[],
  fallback?: number,
): number | undefined {
  const inTables = tables.map(({ lifecycle }) => own(lifecycle, "startTimeout"));
  const inSettings = settings.flatMap(({ parts, value }) => {
    const key = spell(parts);
    const word = typeof value === "string" && bareWord(value);
    if (key === "lifecycle") return [own(word ? literal(word, "object") : value, "startTimeout")];
    if (key.replace(".", "") !== "lifecyclestarttimeout") return [];
    return word ? [word, Number(word)] : [value];
  });
  const durations = [...inTables, ...inSettings].map(parseDuration);
  return toTimeout(
    durations.findLast((ms) => ms !== undefined) ?? fallback,
    "lifecycle.startTimeout",
  );
}
