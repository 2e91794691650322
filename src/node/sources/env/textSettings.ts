import { AppcoreError } from "../../../../machines/AppcoreError.js";
import { formatKey, parseKey, type Key, type Path } from "../../../../machines/config/keys.js";
import { own } from "../../../../machines/config/Table.js";
import type { Source } from "../../../config/Origins.js";
import type { Environment } from "./Environment.js";

/** One setting from a command line. An undefined `value` is skipped, and errors show `name`. */
export interface Override {
  key: Key;
  value?: unknown;
  name?: string | undefined;
}

/** A variable or an override, with its key still spelled as it was given. */
export interface TextSetting {
  parts: Path;
  /** Text, unless an override gave something else. */
  value: unknown;
  source: Source;
  /** The entry of `variables.names` that gave a variable its key. The variable may add `_FILE` to it. */
  listedAs?: string | undefined;
}

/** The variables that are listed in `variables.names`, with their `_FILE` forms, or have the prefix. Later ones win. */
export function settingsFromVariables(environment: Environment, prefix?: string): TextSetting[] {
  const { names = {}, ignoreEmpty = true } = environment.options;
  const settings = new Map<string, TextSetting>();
  const add = (name: string, parts: Path, listedAs?: string): void => {
    const value = own(environment.variables, name) as string | undefined;
    if (value === undefined || (value === "" && ignoreEmpty) || settings.has(name)) return;
    const source = environment.sourceOf(name);
    settings.set(name, { parts, value: String(value), source, listedAs });
  };
  const listed = Object.entries(names).map(([name, key]) => [name, parseKey(key)] as const);
  for (const [name, parts] of listed) add(name, parts, name);
  for (const [name, parts] of listed)
    add(`${name}_FILE`, parts.with(-1, `${parts.at(-1)}_FILE`), name);
  const start = prefix?.replace(/_?$/, "_");
  for (const name of Object.keys(environment.variables)) {
    if (start && name.startsWith(start)) add(name, name.slice(start.length).split("__"));
  }
  return [...settings.values()].sort((a, b) => rankOf(a) - rankOf(b));
}

/** A real variable wins over `.env`, and otherwise a prefixed one over a listed one. */
export function rankOf({ source, listedAs }: TextSetting): number {
  return (source.file ? 0 : 2) + (listedAs ? 0 : 1);
}

/** An error gives only an override's position, since its text may be secret. */
export function settingsFromOverrides(
  overrides: readonly (string | Override)[] = [],
): TextSetting[] {
  return overrides.flatMap((override, index) => {
    const isText = typeof override === "string";
    const { key, value, name, ...unknown } = isText ? splitOverride(override) : override;
    const parts = pathOf(key);
    if (!parts?.length || Object.keys(unknown).length || typeof (name ?? "") !== "string") {
      const form = isText ? "key=value" : "{ key, value, name }";
      const message = `Override number ${index + 1} is not of the form ${form}.`;
      throw new AppcoreError("APPCORE_INVALID_OVERRIDE", message);
    }
    const source = { kind: "override", name: name ?? formatKey(parts) } as const;
    return value === undefined ? [] : [{ parts, value, source }];
  });
}

/** Takes "db.port=5433" apart. A URL is no key. */
function splitOverride(text: string): Override {
  const [head = "", key = ""] = /^((?:"[^"]*"|'[^']*'|[^="'])+)=/.exec(text) ?? [];
  return { key: /^[^"']*:\/\//.test(key) ? "" : key.trim(), value: text.slice(head.length) };
}

function pathOf(key: Key): Path | undefined {
  try {
    return parseKey(key);
  } catch (error) {
    if ((error as AppcoreError).code === "APPCORE_INVALID_KEY") return undefined;
    throw error;
  }
}
