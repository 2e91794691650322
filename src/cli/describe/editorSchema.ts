import { pick, type Table } from "../../../machines/config/Table.js";
import { RESERVED } from "../../node/sources/reservedKeys.js";
import type { KnownKey } from "./describeConfig.js";
import { NOTES } from "./keywordsOf.js";

/**
 * The limits that hold for one layer of a config, and that every validator reads alike. A pattern
 * loses its flags, for example, and the length of a text is counted in other units.
 */
const NUMBER_LIMITS = ["minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum"];

/** A schema with any of these may take a value that is not of its type. */
const LENIENT = ["preprocess", "hasFallback", "isCoerced", "isOpen"] as const;

/** Tombi passes over a schema with no keyword at all. */
const ANY = { description: "Any value." };

const DURATION = [
  { type: "number", minimum: 0 },
  { type: "string", pattern: "^\\s*\\d+(\\.\\d+)? ?(ms|s|m|h)\\s*$" },
  // Taplo reads `inf` as null.
  { type: "null" },
];

/** The keys whose schemas contain themselves, in the order of their definitions. */
type Recursive = KnownKey[];

/**
 * A JSON Schema of draft 7, the newest that TOML editors agree on. It requires no key, and neither
 * Taplo nor Tombi rejects a value that a load accepts.
 */
export function editorSchema(root: KnownKey): Table {
  const recursive: Recursive = [];
  const schema = {
    $schema: "http://json-schema.org/draft-07/schema#",
    ...translate(root, recursive),
  };
  const definitions = recursive.map((key, at) => [`recursive${at}`, translate(key, recursive)]);
  return recursive.length ? { ...schema, definitions: Object.fromEntries(definitions) } : schema;
}

function translate(key: KnownKey, recursive: Recursive): Table {
  const { types, choices, repeats } = key;
  if (repeats) {
    if (!recursive.includes(repeats)) recursive.push(repeats);
    return { $ref: `#/definitions/recursive${recursive.indexOf(repeats)}` };
  }
  const alternatives = types.flatMap<Table>((type) => ofType(type, key, recursive));
  if (choices.length) alternatives.push({ enum: choices });
  // The other alternatives stay for the editor's suggestions.
  if (!alternatives.length || isLenient(key)) alternatives.push(ANY);
  const schema = alternatives.length > 1 ? { anyOf: alternatives } : alternatives[0];
  return { ...schema, ...pick(key.keywords, (name) => NOTES.includes(name)), default: key.default };
}

function isLenient({ shape, types, path }: KnownKey): boolean {
  // An array of one key or file may be written as that text alone, and `includes` may be a table.
  const isReservedArray = RESERVED[String(path)]?.type === "array";
  // JSON Schema has no type that takes a date of TOML.
  return isReservedArray || types.includes("date") || LENIENT.some((trait) => shape.has(trait));
}

function ofType(type: string, key: KnownKey, recursive: Recursive): Table | Table[] {
  const { items, rest } = key;
  switch (type) {
    case "object":
      return tableSchema(key, recursive);
    case "array": {
      const tuple = items.map((item) => translate(item, recursive));
      const inner = items.length ? tuple : rest && translate(rest, recursive);
      return { type, items: inner, ...limitsOf(key, ["maxItems"]) };
    }
    case "number":
      return { type, ...limitsOf(key, NUMBER_LIMITS) };
    case "integer":
    case "bigint":
      // Tombi takes `1e6` for no integer.
      return { type: "number", multipleOf: 1, ...limitsOf(key, NUMBER_LIMITS) };
    case "duration":
      return DURATION;
    default:
      return type === "date" ? [] : { type };
  }
}

function tableSchema({ shape, path, fields, rest }: KnownKey, recursive: Recursive): Table {
  const properties: Record<string, Table> = {};
  for (const [name, field] of fields) properties[name] = translate(field, recursive);
  if (!path.length)
    properties.$schema = { description: "In a JSON file, where an editor finds this schema." };
  const isClosed =
    shape.has("isStrict") && shape.parts.every((part) => part.isStrict || !part.fields);
  // Tombi takes a table for closed unless it is told otherwise.
  const additionalProperties = rest ? translate(rest, recursive) : !isClosed || !fields.size;
  return { type: "object", ...(fields.size && { properties }), additionalProperties };
}

function limitsOf({ keywords }: KnownKey, names: readonly string[]): Table {
  // Zod gives every integer the bounds of a safe one, which would only be noise.
  const isLimit = (value: unknown): boolean =>
    typeof value === "number" && Math.abs(value) < Number.MAX_SAFE_INTEGER;
  return pick(keywords, (name) => names.includes(name) && isLimit(keywords[name]));
}
