import type { StandardSchemaV1 } from "@standard-schema/spec";
import { isList, isTable, type Table } from "../../../../machines/config/Table.js";

/** The public members through which Valibot, Zod 3 and Zod Mini describe a schema. */
interface Schema extends StandardSchemaV1 {
  type?: string;
  def?: { type: string; coerce?: boolean; innerType?: Schema; element?: Schema };
  entries?: unknown;
  shape?: unknown;
  item?: Schema;
  element?: Schema;
  value?: unknown;
  valueSchema?: Schema;
  options?: unknown;
  wrapped?: Schema;
  isNullable?(): boolean;
  safeParse?(value: unknown): { error?: { issues: { code: string; expected?: string }[] } };
}

const SCALARS: readonly unknown[] = ["string", "number", "boolean", "bigint", "date"];
const UNWRAPPERS = ["unwrap", "removeDefault", "removeCatch", "innerType"];

/**
 * The keys and types of a validator that offers no JSON Schema, in the form of one. Such types are
 * marked `isGuess`. Where the schema may want a variable as text, the mark is `mayReadText`.
 */
export function outline(root: unknown): Table | undefined {
  // The schemas met so far, since one may contain itself.
  const [typed, untyped] = [new Map<Schema, Table>(), new Map<Schema, Table>()];

  function visit(schema: unknown, withTypes: boolean): Table | undefined {
    if (!isSchema(schema)) return undefined;
    const known = withTypes ? typed : untyped;
    if (known.has(schema)) return known.get(schema);
    const node: Table = withTypes ? typesOf(schema) : { mayReadText: true };
    // The command asks the schema itself for defaults and descriptions.
    known.set(schema, Object.assign(node, { outlineOf: schema }));

    const inner = (part: unknown): Table | undefined =>
      visit(part, withTypes && !isZod3Effect(schema));
    const fields = schema.entries ?? schema.shape;
    if (isTable(fields)) {
      const properties = Object.entries(fields).map(([name, field]) => [name, inner(field) ?? {}]);
      return Object.assign(node, { properties: Object.fromEntries(properties) });
    }
    return Object.assign(node, {
      items: inner(itemOf(schema)),
      additionalProperties: inner(schema.valueSchema ?? schema.value),
      anyOf: (isList(schema.options) ? schema.options : [unwrap(schema)]).map(inner),
    });
  }
  return visit(root, true);
}

function typesOf(schema: Schema): Table {
  const { options } = schema;
  if (isList(options)) return options.some(isSchema) ? {} : { enum: options, isGuess: true };
  const type = typeOf(schema);
  if (!unwrap(schema)) return type ? { type, isGuess: true } : { mayReadText: true };
  return type && acceptsNull(schema) ? { type: "null", isGuess: true } : {};
}

/** The one type that a schema takes. Undefined if it takes several, or converts text itself. */
function typeOf(schema: Schema): string | undefined {
  if (isZod3Effect(schema) || schema.def?.coerce) return undefined;
  const wrapped = unwrap(schema);
  if (wrapped) return typeOf(wrapped);
  if (isTable(schema.entries ?? schema.shape) || schema.valueSchema) return "object";
  if (itemOf(schema)) return "array";
  const type = schema.def?.type ?? schema.type ?? askZod3(schema);
  return type === "record" ? "object" : SCALARS.includes(type) ? type : undefined;
}

/** Zod 3 has no public name for a type, but it says which one it expected of a wrong value. */
function askZod3(schema: Schema): string | undefined {
  // A union or a lazy schema would pass the value on to the program's own functions.
  if ("options" in schema || "schema" in schema) return undefined;
  try {
    const issue = schema.safeParse?.(Symbol()).error?.issues[0];
    return issue?.code === "invalid_type" ? issue.expected : undefined;
  } catch {
    return undefined; // It coerces.
  }
}

/** From outside, Zod 3's `refine` and `transform` look the same as its `preprocess`. */
function isZod3Effect(schema: Schema): boolean {
  return "innerType" in schema;
}

function acceptsNull(schema: Schema): boolean {
  const type = schema.def?.type ?? schema.type;
  return type ? type === "nullable" || type === "nullish" : !!schema.isNullable?.();
}

function itemOf(schema: Schema): Schema | undefined {
  return schema.item ?? schema.element ?? schema.def?.element;
}

/** What lies under `.optional()`, `.default()`, `.refine()` and their like. */
function unwrap(schema: Schema): Schema | undefined {
  for (const name of UNWRAPPERS) {
    const method: unknown = Reflect.get(schema, name);
    if (typeof method === "function") return method.call(schema) as Schema;
  }
  return schema.wrapped ?? schema.def?.innerType;
}

function isSchema(value: unknown): value is Schema {
  return "~standard" in Object(value);
}
