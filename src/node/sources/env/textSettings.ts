import { AppcoreError } from "../../../../machines/AppcoreError.js";
import { formatKey, parseKey, squash, type Path } from "../../../../machines/config/keys.js";
import { own } from "../../../../machines/config/Table.js";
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
  /** Whether it is a variable that `.env` gave. */
  isFromDotenv?: boolean;
  /** The entry of `variables.names` that gave a variable its key. The variable may add `_FILE` to it. */
  listedAs?: string;
}

/** Made on first use, since that takes several milliseconds. */
let collator: Intl.Collator | undefined;

/** The variables that have a key. Later ones win: real over `.env`, and else prefixed over listed. */
export function settingsFromVariables(environment: Environment, prefix?: string): TextSetting[] {
  const listed = listedVariables(environment);
  const prefixed = prefix === undefined ? [] : prefixedVariables(environment, prefix, listed);
  const real = listed.filter(({ isFromDotenv }) => !isFromDotenv);
  const outranked = new Set(
    prefixed.filter((one) => one.isFromDotenv && real.some((other) => overlap(one, other))),
  );
  return [
    ...listed.filter(({ isFromDotenv }) => isFromDotenv),
    ...outranked,
    ...real,
    ...prefixed.filter((one) => !outranked.has(one)),
  ];
}

/** The variables of `variables.names` and their `_FILE` forms, a table before its keys. */
function listedVariables(environment: Environment): TextSetting[] {
  const { names = {} } = environment.options;
  const entries = Object.entries(names).sort(([, a], [, b]) => compareNames(a, b));
  return entries.flatMap(([name, key]) => {
    const parts = parseKey(key);
    const fileParts = parts.with(-1, `${parts.at(-1)}_FILE`);
    const value = settingOf(environment, name, parts);
    const file = Object.hasOwn(names, `${name}_FILE`)
      ? undefined
      : settingOf(environment, `${name}_FILE`, fileParts);
    return [value, file].flatMap((setting) => (setting ? { ...setting, listedAs: name } : []));
  });
}

/** The variables that have the prefix, a table before its keys. `__` separates the parts. */
function prefixedVariables(
  environment: Environment,
  prefix: string,
  listed: readonly TextSetting[],
): TextSetting[] {
  const start = prefix.endsWith("_") ? prefix : `${prefix}_`;
  const taken = new Set(listed.map(({ source }) => source.name));
  // `SHOP_DB_FILE` stands for `SHOP_DB`, and so comes before the keys of that table too.
  const sortKey = (name: string): string => name.replace(FILE_SUFFIX, "");
  return Object.keys(environment.variables)
    .filter((name) => name.startsWith(start) && !taken.has(name))
    .sort((a, b) => compareNames(sortKey(a), sortKey(b)))
    .flatMap((name) => settingOf(environment, name, name.slice(start.length).split("__")) ?? []);
}

function settingOf(environment: Environment, name: string, parts: Path): TextSetting | undefined {
  const text = own(environment.variables, name);
  if (text === undefined || (text === "" && environment.options.ignoreEmpty)) return undefined;
  const source = environment.sourceOf(name);
  return {
    parts,
    text: String(text as string),
    source,
    isFromDotenv: source.file !== undefined,
    isUnexpanded: environment.isUnexpanded(name),
  };
}

function compareNames(a: string, b: string): number {
  return (collator ??= new Intl.Collator("en", { numeric: true })).compare(a, b);
}

/** Whether two variables may set the same key, or one of them a table that holds the other's. */
function overlap(...settings: [TextSetting, TextSetting]): boolean {
  const [a, b] = settings.map(
    ({ parts }) => `${spell(parts.with(-1, parts.at(-1)!.replace(FILE_SUFFIX, "")))}.`,
  );
  return a!.startsWith(b!) || b!.startsWith(a!);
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
