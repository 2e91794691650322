import { AppcoreError } from "../../../../machines/AppcoreError.js";
import { formatKey, parseKey, type Path } from "../../../../machines/config/keys.js";
import type { Source } from "../../../config/Origins.js";
import type { Environment } from "./Environment.js";

/** A setting that came as text, with its key still spelled as it was given. */
export interface TextSetting {
  parts: Path;
  text: string;
  source: Source;
  /** Whether the text came from a secret file. */
  isSecret?: boolean;
}

/** The variables that have the prefix, a table before its keys. `__` separates the parts. */
export function settingsFromVariables(environment: Environment, prefix?: string): TextSetting[] {
  if (prefix === undefined) return [];
  const start = prefix.endsWith("_") ? prefix : `${prefix}_`;
  return Object.entries(environment.variables)
    .filter(([name, text]) => name.startsWith(start) && text !== undefined)
    .sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }))
    .map(([name, text]) => ({
      parts: name.slice(start.length).split("__"),
      text: String(text),
      source: environment.sourceOf(name),
    }));
}

/** Takes "db.port=5433" apart. A malformed one is known by its position, since it may be secret. */
export function settingsFromOverrides(overrides: readonly string[] = []): TextSetting[] {
  return overrides.map((override, index) => {
    const [head, key] = /^((?:"[^"]*"|'[^']*'|[^="'])+)=/.exec(override) ?? [];
    const parts = pathOf(key);
    if (!head || !parts) {
      const message = `Override number ${index + 1} is not of the form key=value.`;
      throw new AppcoreError("APPCORE_INVALID_OVERRIDE", message);
    }
    const source = { kind: "override", name: formatKey(parts) } as const;
    return { parts, text: override.slice(head.length), source };
  });
}

function pathOf(key = ""): Path | undefined {
  try {
    return /^[^"']*:\/\//.test(key) ? undefined : parseKey(key.trim());
  } catch (error) {
    if ((error as AppcoreError).code === "APPCORE_INVALID_KEY") return undefined;
    throw error;
  }
}
