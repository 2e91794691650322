import { formatKey, type Path } from "../../../machines/config/keys.js";
import { isTable, own } from "../../../machines/config/Table.js";
import { toInlineToml } from "../format.js";
import { branchesOf, keysOf, REQUIRED, type JsonSchema } from "./JsonSchema.js";

/** One key of a template. */
export interface Setting {
  path: Path;
  /** The start of `path` that is a table in any case, so that its header changes nothing. */
  table: Path;
  description: string | undefined;
  /** Sentences on what the key takes, and on whether it is required. */
  facts: string[];
  default: unknown;
}

interface Place {
  path: Path;
  table: Path;
  /** The innermost table on the way that may be left out. */
  optionalTable?: Path;
  /** What the defaults of the tables on the way put here. */
  inherited?: unknown;
}

const TYPE_NAMES: Record<string, string> = {
  string: "text",
  integer: "whole number",
  object: "table",
};

/** Every key that a schema names, apart from those inside arrays. */
export function settingsOf(schema: JsonSchema, place: Place = { path: [], table: [] }): Setting[] {
  const { path } = place;
  const branches = branchesOf(schema);
  const defaults = [place.inherited, ...branches.map((branch) => branch.default)];
  const fallback = defaults.find((value) => value !== undefined);
  const description = branches.find((branch) => branch.description)?.description;
  const isRequired = !!schema[REQUIRED] && fallback === undefined;
  const names = keysOf(schema);

  if (!names.length) {
    const facts = [describeType(branches), isRequired && describeNeed(place)];
    return [
      { ...place, description, facts: facts.filter((fact) => fact !== false), default: fallback },
    ];
  }
  const isCertain = !path.length || (isRequired && !place.optionalTable);
  const within = isCertain
    ? { table: path }
    : { ...place, ...(!isRequired && { optionalTable: path }) };
  const [first, ...rest] = names.flatMap((name) =>
    settingsOf(keyOf(schema, name), {
      ...within,
      path: [...path, name],
      inherited: isTable(fallback) ? own(fallback, name) : undefined,
    }),
  );
  // A table has no line of its own in `.env`, so its description goes with its first key.
  const both = [
    description && `${formatKey(path) || "The app"}: ${description}`,
    first!.description,
  ];
  return [{ ...first!, description: both.filter(Boolean).join("\n") }, ...rest];
}

/** What all the branches of a table's schema say of one key. */
function keyOf(schema: JsonSchema, name: string): JsonSchema {
  const said = branchesOf(schema).map(({ properties }) => own(properties, name));
  const parts = said.filter(isTable) as JsonSchema[];
  return { anyOf: parts, [REQUIRED]: requires(schema, name) };
}

function requires(schema: JsonSchema, name: string): boolean {
  const tables = schema.anyOf?.filter((branch) => keysOf(branch).length) ?? [];
  return (
    !!(own(schema.properties, name) as JsonSchema | undefined)?.[REQUIRED] ||
    !!schema.allOf?.some((part) => requires(part, name)) ||
    (tables.length > 0 && tables.every((branch) => requires(branch, name)))
  );
}

function describeType(branches: readonly JsonSchema[]): string | false {
  const kinds = branches.flatMap((branch) => {
    const choices = "const" in branch ? [branch.const] : branch.enum;
    if (choices) return choices.map(toInlineToml);
    const itemKeys = isTable(branch.items) ? keysOf(branch.items as JsonSchema) : [];
    if (itemKeys.length) return `array of tables with the keys ${itemKeys.join(", ")}`;
    return [branch.type ?? []].flat().map((type) => TYPE_NAMES[type] ?? type);
  });
  const shown = [...new Set(kinds)].filter((kind) => kind !== "null");
  return shown.length > 0 && `Type: ${shown.join(" or ")}.`;
}

function describeNeed({ optionalTable }: Place): string {
  return optionalTable ? `Required if you set ${formatKey(optionalTable)}.` : "Required.";
}
