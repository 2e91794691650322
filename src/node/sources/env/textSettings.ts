import { AppcoreError } from "../../../../machines/AppcoreError.js";
import { formatKey, parseKey, squash, type Path } from "../../../../machines/config/keys.js";
import type { Source } from "../../../config/Origins.js";
import { FILE_SUFFIX, type Environment } from "./Environment.js";

/** A setting that came as text, with its key still spelled as it was given. */
export interface TextSetting {
  parts: Path;
  text: string;
  source: Source;
  /** Whether the text came from a secret file. */
  isSecret?: boolean;
  /** Whether the text is from `.env`, and has a `${NAME}` that was left as it is. */
  isUnexpanded?: boolean;
}

/** Made on first use, since that takes several milliseconds. */
let collator: Intl.Collator | undefined;

/** The variables that have the prefix, a table before its keys. `__` separates the parts. */
export function settingsFromVariables(environment: Environment, prefix?: string): TextSetting[] {
  if (prefix === undefined) return [];
  const start = prefix.endsWith("_") ? prefix : `${prefix}_`;
  const { variables, options } = environment;
  // `SHOP_DB_FILE` stands for `SHOP_DB`, and so comes before the keys of that table too.
  const sortKey = (name: string): string => name.replace(FILE_SUFFIX, "");
  return Object.keys(variables)
    .filter((name) => name.startsWith(start))
    .sort((a, b) =>
      (collator ??= new Intl.Collator("en", { numeric: true })).compare(sortKey(a), sortKey(b)),
    )
    .flatMap((name) => {
      const text: unknown = variables[name];
      if (text === undefined || (text === "" && options.ignoreEmpty)) return [];
      const parts = name.slice(start.length).split("__");
      return {
        parts,
        text: String(text as string),
        source: environment.sourceOf(name),
        isUnexpanded: environment.isUnexpanded(name),
      };
    });
}

/** The prefixed variable that sets a key: `SHOP_DB__POOL_SIZE` for `db.poolSize`. */
export function variableFor(prefix: string, path: Path): string {
  const parts = path.map((part) => part.replace(/(?<=[a-z\d])(?=[A-Z])|[ -]/g, "_").toUpperCase());
  return prefix.replace(/_?$/, "_") + parts.join("__");
}

/** Takes "db.port=5433" apart. An error gives only its position, since it may be secret. */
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

/** The variables among some settings, each under the `spell` of its key. */
export function variablesByKey(settings: readonly TextSetting[]): Map<string, TextSetting> {
  const variables = settings.filter(({ source }) => source.kind === "env");
  return new Map(variables.map((setting) => [spell(setting.parts), setting]));
}

/** One spelling for all the ways to write a key: `DB__POOL_SIZE` is `db.poolsize`. */
export function spell(parts: Path): string {
  return parts.map(squash).join(".");
}

function pathOf(key = ""): Path | undefined {
  try {
    return /^[^"']*:\/\//.test(key) ? undefined : parseKey(key.trim());
  } catch (error) {
    if ((error as AppcoreError).code === "APPCORE_INVALID_KEY") return undefined;
    throw error;
  }
}
