import { isDeepStrictEqual } from "node:util";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Path } from "../../../machines/config/keys.js";
import { isTable, own, pick } from "../../../machines/config/Table.js";
import { Appcore } from "../../app/api/Appcore.js";
import { serviceTablesOf } from "../../app/api/use.js";
import { runSchema } from "../../config/checkSchema.js";
import type { TableSchema } from "../../config/ConfigLoader.js";
import { SchemaPart } from "../../config/SchemaPart.js";
import type { LoadOptions } from "../../node/load/LoadOptions.js";
import { Shape } from "../../node/sources/env/Shape.js";
import { RESERVED } from "../../node/sources/reservedKeys.js";
import { keywordsOf, NOTES } from "./keywordsOf.js";

/** All that is known of one key. The alternatives of a union are folded into one. */
export interface KnownKey {
  /** "0" stands for any item or name. */
  path: Path;
  shape: Shape;
  /** What its schemas say in JSON Schema's words, such as `description` and `minimum`. */
  keywords: Record<string, unknown>;
  /** As a `Description` names them, or "integer". */
  types: string[];
  choices: readonly unknown[];
  default: unknown;
  /** Whether it is there whenever the table that holds it is. */
  isRequired: boolean;
  fields: Map<string, KnownKey>;
  /** The first items of a tuple. */
  items: KnownKey[];
  /** All other items or fields. */
  rest?: KnownKey;
  /** The key further up that has the same schema, which so contains itself. */
  repeats: KnownKey | undefined;
}

/** Where a key is, and what the tables above it say of it. */
interface Place {
  path: Path;
  above: readonly KnownKey[];
  /** What the option `defaults` has here. */
  given?: unknown;
  /** What a schema's default for a table above has here. */
  inherited?: unknown;
  isRequired?: boolean;
}

/** A lazy schema that makes a new one at each level has no end. */
const MAX_DEPTH = 10;

/** All that a program's options say about its config. It reads no file and no variable. */
export async function describeConfig(
  options: LoadOptions,
): Promise<{ root: KnownKey; warnings: string[] }> {
  const app = Shape.of(options.schema);
  // A service with no schema has no known key, but a strict schema must let its table pass.
  const services = [...serviceTablesOf(Appcore(), options.plugins ?? [])].filter(
    ([, schema]) => schema ?? app.has("isStrict"),
  );
  const root = await describeKey(app.withTables(services), {
    path: [],
    above: [],
    given: options.defaults,
  });
  // These tables are there even if no file has them.
  for (const name of [...services.map(([name]) => name), ...Object.keys(RESERVED)]) {
    const key = root.fields.get(name)!;
    key.isRequired ||= key.fields.size > 0;
  }
  const warnings = [
    ...warningsOf(options.schema, "the app"),
    ...services.flatMap(([name, schema]) => warningsOf(schema, `service "${name}"`)),
  ];
  return { root, warnings };
}

function warningsOf(table: TableSchema | undefined, owner: string): string[] {
  const schema = table?.switchable ? table.switchable.schema : table;
  if (!schema) return [];
  const { isOpen, inner } = Shape.of(schema).parts[0]!;
  const showsKeys = !isOpen || !!inner;
  const standard = schema["~standard"];
  if (showsKeys && (standard.vendor === "valibot" || "jsonSchema" in standard)) return [];
  const effect = showsKeys
    ? "its limits and some of its types are left out"
    : "its keys are left out";
  const advice = "Use a validator with Standard JSON Schema, such as Zod 4.";
  return [`The schema of ${owner} cannot describe itself, so ${effect}. ${advice}`];
}

async function describeKey(shape: Shape, place: Place): Promise<KnownKey> {
  const { path, above, given, inherited = shape.default, isRequired = false } = place;
  const { parts } = shape;
  const names = new Set([...shape.keys(), ...(isTable(given) ? Object.keys(given) : [])]);
  const said = Object.assign({}, ...parts.map(keywordsOf).reverse());
  // The limits of one member of a union do not hold for another.
  const hasRivals = shape.hasHereOrAbove("isUnion") && parts.filter(({ type }) => type).length > 1;
  const keywords = pick(said, (name) => !hasRivals || NOTES.includes(name));
  const types = new Set(parts.flatMap(({ type = [] }) => type));
  if (keywords.type === "integer" && types.delete("number")) types.add("integer");
  if (names.size) types.add("object");
  const key: KnownKey = {
    path,
    shape,
    keywords: { ...keywords },
    types: [...types],
    choices: [...new Set(shape.choices)],
    default: undefined,
    isRequired: isTable(given) || (isRequired && inherited === undefined),
    fields: new Map(),
    items: [],
    repeats: above.find((outer) => parts.length && hasSameParts(outer.shape, shape)),
  };
  if (key.repeats || path.length > MAX_DEPTH) return key;

  const describeChild = (name: string, more?: Partial<Place>): Promise<KnownKey> =>
    describeKey(shape.child(name), {
      path: [...path, name || "0"],
      above: [...above, key],
      ...more,
    });
  for (const name of names) {
    const more = { given: own(given, name), inherited: own(inherited, name) };
    key.fields.set(name, await describeChild(name, { ...more, isRequired: requires(shape, name) }));
  }
  while (parts.some(({ items }) => items?.[key.items.length]))
    key.items.push(await describeChild(String(key.items.length)));
  if (shape.has("rest")) key.rest = await describeChild("");

  // The default of a table is shown at its keys.
  const value = given ?? (await asInput(inherited, key));
  if (!key.fields.size || !isTable(value)) key.default = value;
  if (key.default !== undefined) key.isRequired = false;
  return key;
}

function hasSameParts(a: Shape, b: Shape): boolean {
  return a.parts.length === b.parts.length && a.parts.every((part, at) => part === b.parts[at]);
}

/** Whether the program's schemas require a key: one of them or, in a union, all. */
function requires(shape: Shape, name: string): boolean {
  const tables = shape.parts.filter(({ schema, fields }) => schema && fields);
  const requiring = tables.filter(({ fields }) => {
    const { parts } = new Shape([own(fields, name)]);
    return parts.length && !parts.find((part) => "isOptional" in part)?.isOptional;
  });
  return (
    requiring.length > 0 && (!shape.hasHereOrAbove("isUnion") || requiring.length === tables.length)
  );
}

/** A schema's default, unless it is what a transform has made, and so no value that a file could hold. */
async function asInput(value: unknown, key: KnownKey): Promise<unknown> {
  const transforms = ({ shape }: KnownKey): boolean =>
    shape.parts.some(({ schema }) => SchemaPart.of(schema).transforms);
  if (value === undefined || !keysIn(key).some(transforms)) return value;
  const schema = key.shape.parts[0]!.schema as StandardSchemaV1;
  const outputOf = async (input: unknown): Promise<unknown> =>
    own(await runSchema(schema, input).catch(() => ({})), "value");
  const output = await outputOf(value);
  return isDeepStrictEqual(output, (await outputOf(undefined)) ?? value) ? value : undefined;
}

/** A key, and all those within it. */
export function keysIn(key: KnownKey): KnownKey[] {
  const children = [...key.fields.values(), ...key.items, ...(key.rest ? [key.rest] : [])];
  return [key, ...children.flatMap(keysIn)];
}
