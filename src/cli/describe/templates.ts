import { formatKey, parseKey, spell, squash, type Path } from "../../../machines/config/keys.js";
import { isList, isTable } from "../../../machines/config/Table.js";
import type { LoadOptions } from "../../node/load/LoadOptions.js";
import { printable } from "../../secrets/printable.js";
import { toInlineToml } from "../format.js";
import type { KnownKey } from "./describeConfig.js";
import { settingsOf, type Setting } from "./settingsOf.js";

// Every setting is a comment. So a default keeps its one home in the program, and a required key
// that nobody filled in is reported as missing, where an empty text might have passed.
const HEADING = [
  'To use a setting, remove the "# " before it. Fill in those that are required.',
  "A value that is shown is the default. A default that is secret is not shown.",
];

/** A TOML file of every known key. */
export function tomlTemplate(root: KnownKey, options: LoadOptions): string {
  const tables = new Map<string, string[]>([["", []]]);
  const settings = knownSettings(root, options);
  const variablesOf = variableFinder(settings, options);
  for (const setting of settings) {
    const header = formatKey(setting.table);
    const variables = variablesOf(setting.path);
    const key = formatKey(setting.path.slice(setting.table.length));
    const value = hasToml(setting.default) ? ` ${toInlineToml(setting.default)}` : undefined;
    const facts = variables.length ? [`Variable: ${variables.join(" or ")}.`] : [];
    if (!tables.has(header)) tables.set(header, [`[${header}]`]);
    tables.get(header)!.push(entry(setting, facts, `${key} =`, value));
  }
  return [prose(HEADING), ...[...tables.values()].flat()].join("\n\n");
}

/** A `.env.example` of every known key that a variable can set. */
export function envTemplate(root: KnownKey, options: LoadOptions): string {
  const { files, expand } = options.variables ?? {};
  const settings = knownSettings(root, options);
  const variablesOf = variableFinder(settings, options);
  const entries = settings.flatMap((setting) => {
    const [variable, ...others] = variablesOf(setting.path);
    if (!variable) return [];
    const facts = [`Key: ${formatKey(setting.path)}.`, ...others.map((name) => `Also: ${name}.`)];
    return entry(setting, facts, `${variable}=`, toDotenv(setting.default, expand));
  });
  const aboutFiles =
    files !== false ? ["Add _FILE to a name to read its value from a secret file."] : [];
  return [prose([...HEADING, ...aboutFiles]), ...entries].join("\n\n");
}

/** The keys of the schema, and those that only `variables.names` knows of. */
function knownSettings(root: KnownKey, { variables }: LoadOptions): Setting[] {
  const settings = settingsOf(root);
  for (const key of Object.values(variables?.names ?? {})) {
    const path = parseKey(key);
    if (settings.some((setting) => spell(setting.path) === spell(path))) continue;
    // A dotted key may not reach into a table that has a header further down.
    const [table = []] = settings
      .map((setting) => setting.table)
      .filter((table) => spell(path).startsWith(`${spell(table)}.`))
      .sort((a, b) => b.length - a.length);
    settings.push({ path, table, prose: [], facts: [] });
  }
  return settings;
}

/** Gives the variables that set a key. Those that the program named come first. */
function variableFinder(
  settings: readonly Setting[],
  { envPrefix, variables }: LoadOptions,
): (path: Path) => string[] {
  const lettersOf = (path: Path): string => squash(path.join(""));
  const counts = new Map<string, number>();
  for (const { path } of settings)
    counts.set(lettersOf(path), (counts.get(lettersOf(path)) ?? 0) + 1);
  return (path) => {
    const named = Object.entries(variables?.names ?? {})
      .filter(([, key]) => spell(parseKey(key)) === spell(path))
      .map(([name]) => name);
    // Includes are read before the variables are, and a variable's name cannot spell every key.
    const canBeSpelled =
      path[0] !== "includes" && path.every((part) => /^[a-z\d]+([ _-][a-z\d]+)*$/i.test(part));
    if (!envPrefix || !canBeSpelled) return named;
    // `SHOP_DB_URL` is refused if there are both `dbUrl` and `db.url`, and `SHOP_DBURL` is not.
    const isUnique = counts.get(lettersOf(path)) === 1;
    return [...named, variableFor(envPrefix, isUnique ? path : path.map(squash))];
  };
}

/** The prefixed variable that sets a key: `SHOP_DB__POOL_SIZE` for `db.poolSize`. */
function variableFor(prefix: string, path: Path): string {
  const parts = path.map((part) => part.replace(/(?<=[a-z\d])(?=[A-Z])|[ -]/g, "_").toUpperCase());
  return prefix.replace(/_?$/, "_") + parts.join("__");
}

/** `value` is the default as the file spells it. Undefined if there is none, or it cannot. */
function entry(setting: Setting, more: string[], start: string, value: string | undefined): string {
  const isUnwritten = value === undefined && setting.default !== undefined;
  const aboutDefault = isUnwritten ? [`Default: ${toInlineToml(setting.default)}.`] : [];
  const facts = [...setting.facts, ...aboutDefault, ...more].join(" ");
  return [prose([...setting.prose, facts]), `# ${start}${value ?? ""}`.trimEnd()]
    .filter(Boolean)
    .join("\n");
}

function prose(texts: readonly string[]): string {
  const lines = texts.flatMap((text) => text.split(/[\n\r\u2028\u2029]/));
  return lines.flatMap((line) => (line.trim() ? `## ${line.trimEnd()}` : [])).join("\n");
}

/** TOML has no null. */
function hasToml(value: unknown): boolean {
  if (isList(value) || isTable(value)) return Object.values(value).every(hasToml);
  return value !== undefined && value !== null;
}

/** A value on one line of `.env`, which has no escape for a quote. Undefined if it is empty, or no quotes fit. */
function toDotenv(value: unknown, expand: boolean | undefined): string | undefined {
  if (!hasToml(value)) return undefined;
  const text = typeof value === "string" ? value : toInlineToml(value);
  if (!text || text !== printable(text) || /[\u2028\u2029]|\\$/.test(text)) return undefined;
  if (/^[\w./:@,+-]+$/.test(text)) return text;
  if (!/['\n]/.test(text)) return `'${text}'`;
  if (expand === undefined && text.includes("${")) return undefined;
  const literal = expand ? text.replaceAll("$", () => "$$") : text;
  if (!/["\\]/.test(text)) return `"${literal.replaceAll("\n", "\\n")}"`;
  return /[`\n\\]/.test(text) ? undefined : `\`${literal}\``;
}
