import { isTable, own, type Table } from "../../../machines/config/Table.js";
import { parseDuration, toTimeout } from "../../../machines/timeouts.js";
import { bareWord } from "../sources/env/coerce.js";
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
  // A user's own `[env]` table is not a name, and leaves the built-in one in force.
  const given = isTable(inTables) ? undefined : (textOf(settings, "env") ?? inTables);
  return [given, builtIn.env].find((env) => typeof env === "string") ?? "development";
}

/** `lifecycle.startTimeout` in milliseconds, or `fallback` if it is not set. Undefined for no limit. */
export function startTimeout(
  tables: readonly Table[],
  settings: readonly TextSetting[],
  fallback?: number,
): number | undefined {
  const text = textOf(settings, "lifecycle.starttimeout");
  const values = tables.map(({ lifecycle }) => own(lifecycle, "startTimeout"));
  const durations = [...values, text, text && Number(text)].map(parseDuration);
  return toTimeout(
    durations.findLast((ms) => ms !== undefined) ?? fallback,
    "lifecycle.startTimeout",
  );
}

function textOf(settings: readonly TextSetting[], spelling: string): string | undefined {
  const setting = settings.findLast(({ parts }) => spell(parts) === spelling);
  return setting && bareWord(setting.text);
}
