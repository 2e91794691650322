import { isList } from "../../../machines/config/Table.js";
import { LENIENT, type JsonSchema } from "./JsonSchema.js";

/** Tombi passes over a schema with no keyword at all. */
const ANY: JsonSchema = { description: "Any value." };

/** The same schema, in a form in which neither Taplo nor Tombi rejects a value that a load accepts. */
export function forEditors(schema: JsonSchema): JsonSchema {
  const { type, properties, additionalProperties, items, anyOf, allOf, definitions } = schema;
  const each = (schemas: object): Record<string, JsonSchema> =>
    Object.fromEntries(Object.entries(schemas).map(([name, one]) => [name, forEditors(one)]));
  const types = [type].flat();
  const result: JsonSchema = {
    ...schema,
    // Tombi takes a table for closed unless it is told otherwise.
    ...((types.includes("object") || properties) && {
      additionalProperties: additionalProperties ?? true,
    }),
    ...(typeof additionalProperties === "object" && {
      additionalProperties: forEditors(additionalProperties),
    }),
    // It also takes `1e6` for no integer.
    ...(type === "integer" && { type: "number", multipleOf: 1 }),
    ...(properties && { properties: each(properties) }),
    ...(items && { items: isList(items) ? items.map(forEditors) : forEditors(items) }),
    ...(anyOf && { anyOf: anyOf.map(forEditors) }),
    ...(allOf && { allOf: allOf.map(forEditors) }),
    ...(!!definitions && { definitions: each(definitions as object) }),
  };
  // JSON Schema has no type that takes a date of TOML.
  if (types.includes("date")) delete result.type;
  if (!Object.keys(result).length) return ANY;
  if (!schema[LENIENT]) return result;
  // The first alternative is there for the editor's suggestions.
  const { $schema, description, definitions: shared, ...typed } = result;
  return { $schema, ...(description && { description }), definitions: shared, anyOf: [typed, ANY] };
}
