import type { Table } from "../../../machines/config/Table.js";
import { describeSchema } from "../../node/sources/env/describeSchema.js";

/** A lazy schema that makes a new one at each level has no end. */
const MAX_DEPTH = 20;

/** Whether a schema may take a value that is not of its type. */
export function isLenient(schema: unknown): boolean {
  const { preprocess, hasFallback, isCoerced } = describeSchema(schema);
  return !!(preprocess ?? hasFallback) || !!isCoerced;
}

/** The keys and types of a validator that offers no JSON Schema, in the form of one. */
export function outline(root: unknown): Table | undefined {
  // The schemas met so far, since one may contain itself.
  const known = new Map<unknown, Table>();

  function visit(schema: unknown, depth: number): Table | undefined {
    if (!schema || known.has(schema)) return known.get(schema);
    if (depth > MAX_DEPTH) return {};
    const { type, choices, fields, items, rest, keys, inner } = describeSchema(schema);
    // The command asks the schema itself for defaults and descriptions.
    const node: Table = {
      isLenient: isLenient(schema),
      outlineOf: schema,
      ...(type && { type }),
      ...(choices && { enum: choices }),
    };
    known.set(schema, node);

    const nodeOf = (part: unknown): Table | undefined => visit(part, depth + 1);
    const properties = Object.entries(fields ?? {}).map(([name, part]) => [
      name,
      nodeOf(part) ?? {},
    ]);
    return Object.assign(node, fields && { properties: Object.fromEntries(properties) }, {
      prefixItems: items?.map(nodeOf),
      [type === "array" ? "items" : "additionalProperties"]: nodeOf(rest),
      propertyNames: nodeOf(keys),
      anyOf: inner?.map(nodeOf),
    });
  }
  return visit(root, 0);
}
