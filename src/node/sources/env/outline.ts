import type { Table } from "../../../../machines/config/Table.js";
import { describeSchema } from "./describeSchema.js";

/** A lazy schema that makes a new one at each level has no end. */
const MAX_NESTED_LAZY = 4;

/**
 * The keys and types of a validator that offers no JSON Schema, in the form of one. Such types are
 * marked `isGuess`. Where the schema may want a variable as text, the mark is `mayReadText`.
 */
export function outline(root: unknown): Table | undefined {
  // The schemas met so far, since one may contain itself.
  const [plain, underCode] = [new Map<unknown, Table>(), new Map<unknown, Table>()];

  function visit(schema: unknown, isUnderCode: boolean, lazyDepth: number): Table | undefined {
    if (lazyDepth > MAX_NESTED_LAZY) return { mayReadText: true };
    const description = describeSchema(schema);
    const known = isUnderCode ? underCode : plain;
    if (!description || known.has(schema)) return known.get(schema);
    const { type, choices, fields, items, rest, keys, inner, takesText, mayRunCode } = description;
    const node: Table = {
      // The command asks the schema itself for defaults and descriptions.
      outlineOf: schema,
      ...(type && { type, isGuess: true }),
      ...(choices && { enum: choices, isGuess: true }),
      ...((takesText || mayRunCode || isUnderCode) && { mayReadText: true }),
    };
    known.set(schema, node);

    const nodeOf = (part: unknown): Table | undefined =>
      visit(part, isUnderCode || !!mayRunCode, lazyDepth + (description.isLazy ? 1 : 0));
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
  return visit(root, false, 0);
}
