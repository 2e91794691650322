import { formatKey, type Path } from "../../../machines/config/keys.js";
import { toInlineToml } from "../format.js";
import type { KnownKey } from "./describeConfig.js";

/** One key of a template. */
export interface Setting {
  path: Path;
  /** The start of `path` that is a table in any case, so that its header changes nothing. */
  table: Path;
  /** Lines that describe the key. */
  prose: string[];
  /** Sentences on what the key takes, and on whether it is required. */
  facts: string[];
  default?: unknown;
}

const TYPE_NAMES: Record<string, string> = {
  string: "text",
  integer: "whole number",
  bigint: "whole number",
  object: "table",
  duration: "number or text",
};

/** Every known key outside arrays. `optionalTable` is the innermost table on the way that may be left out. */
export function settingsOf(key: KnownKey, table: Path = [], optionalTable?: Path): Setting[] {
  const { path, fields, isRequired } = key;
  const prose = [key.keywords.description ?? []].flat() as string[];
  if (!fields.size) {
    const need = optionalTable ? `Required if you set ${formatKey(optionalTable)}.` : "Required.";
    const facts = [...describeType(key), ...(isRequired ? [need] : [])];
    return [{ path, table, prose, facts, default: key.default }];
  }
  if (path.length && !isRequired) optionalTable = path;
  const settings = [...fields.values()].flatMap((field) =>
    settingsOf(field, optionalTable ? table : path, optionalTable),
  );
  // A table has no line of its own in `.env`, so its description goes with its first key.
  settings[0]!.prose.unshift(...prose.map((text) => `${formatKey(path) || "The app"}: ${text}`));
  return settings;
}

function describeType({ types, choices, rest }: KnownKey): string[] {
  const itemKeys = [...(rest?.fields.keys() ?? [])].join(", ");
  const nameOf = (type: string): string =>
    type === "array" && itemKeys
      ? `array of tables with the keys ${itemKeys}`
      : (TYPE_NAMES[type] ?? type);
  const shown = [...types.map(nameOf), ...choices.map(toInlineToml)].filter(
    (one) => one !== "null",
  );
  return shown.length ? [`Type: ${shown.join(" or ")}.`] : [];
}
