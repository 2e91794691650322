import { own } from "../../../machines/config/Table.js";

/** Marks a key that the whole config must have. JSON leaves it out, since a file is only one layer. */
export const REQUIRED = Symbol("required");

/** Marks a schema that may take more than its type, as one with a preprocess or a fallback does. */
export const LENIENT = Symbol("lenient");

/** A JSON Schema of draft 7, the newest that TOML editors agree on. */
export interface JsonSchema {
  [keyword: string]: unknown;
  [REQUIRED]?: boolean;
  [LENIENT]?: boolean;
  type?: string | string[];
  enum?: readonly unknown[];
  description?: string;
  properties?: Record<string, JsonSchema>;
  additionalProperties?: JsonSchema | boolean;
  items?: JsonSchema | JsonSchema[];
  anyOf?: JsonSchema[];
  allOf?: JsonSchema[];
}

/** A schema, and all the alternatives and parts that apply at the same place. */
export function branchesOf(schema: JsonSchema): JsonSchema[] {
  return [schema, ...[...(schema.anyOf ?? []), ...(schema.allOf ?? [])].flatMap(branchesOf)];
}

/** The keys that any branch of a table's schema names. */
export function keysOf(schema: JsonSchema): string[] {
  return [...new Set(branchesOf(schema).flatMap(({ properties = {} }) => Object.keys(properties)))];
}

/** Adds keys to a table's schema. Where it has such a key already, what it says of that key wins. */
export function withKeys(schema: JsonSchema, keys: Record<string, JsonSchema>): JsonSchema {
  const added = Object.entries(keys).map(([name, key]) => {
    const present = own(schema.properties, name) as JsonSchema | undefined;
    return [name, present ? combine(present, key) : key];
  });
  // A branch that refuses unknown keys must let these pass too.
  const anyValues = Object.fromEntries(Object.keys(keys).map((name) => [name, {}]));
  const opened = (branch: JsonSchema): JsonSchema => withKeys(branch, anyValues);
  return {
    ...schema,
    properties: { ...schema.properties, ...Object.fromEntries(added) },
    ...(schema.anyOf && { anyOf: schema.anyOf.map(opened) }),
    ...(schema.allOf && { allOf: schema.allOf.map(opened) }),
  };
}

function combine(first: JsonSchema, second: JsonSchema): JsonSchema {
  const { description, properties, [REQUIRED]: isRequired } = second;
  const both = {
    ...(description && { description }),
    ...first,
    [REQUIRED]: !!(first[REQUIRED] || isRequired),
  };
  return properties ? withKeys(both, properties) : both;
}
