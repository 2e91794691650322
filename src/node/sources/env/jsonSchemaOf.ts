import type { StandardJSONSchemaV1, StandardSchemaV1 } from "@standard-schema/spec";
import { isList, isTable, own, type Table } from "../../../../machines/config/Table.js";

/** Types that TOML and variables can give, but that JSON Schema has no name for. */
const BEYOND_JSON: readonly unknown[] = ["bigint", "date"];

/** How Zod and Valibot are told to name those types, and not to fail on any that JSON lacks. */
const LIBRARY_OPTIONS = {
  unrepresentable: "any",
  override({ zodSchema, jsonSchema }: { zodSchema: { def?: Table }; jsonSchema: object }): void {
    const { type, coerce } = zodSchema.def ?? {};
    // A coercing schema reads the text itself, and may accept more than we do.
    if (BEYOND_JSON.includes(type) && !coerce) Object.assign(jsonSchema, { type });
  },
  errorMode: "ignore",
  overrideSchema: ({ valibotSchema: { type } }: { valibotSchema: Table }) =>
    BEYOND_JSON.includes(type) ? { type } : undefined,
};

/** A schema's input as JSON Schema. For a validator that offers none, the keys without types. */
export function jsonSchemaOf(schema: StandardSchemaV1): unknown {
  try {
    const { jsonSchema } = (schema as unknown as StandardJSONSchemaV1)["~standard"];
    return jsonSchema.input({ target: "draft-2020-12", libraryOptions: LIBRARY_OPTIONS });
  } catch {
    return outline(schema, new Map());
  }
}

/** The public members through which Valibot, Zod 3 and Zod Mini give their inner schemas. */
interface Container {
  entries?: unknown;
  shape?: unknown;
  item?: unknown;
  element?: unknown;
  value?: unknown;
  valueSchema?: unknown;
  options?: unknown;
  wrapped?: unknown;
  def?: unknown;
}

const UNWRAPPERS = ["unwrap", "removeDefault", "removeCatch", "innerType"];

/** `known` has the schemas met so far, since one may contain itself. */
function outline(schema: unknown, known: Map<unknown, Table>): Table | undefined {
  if (!("~standard" in Object(schema))) return undefined;
  if (known.has(schema)) return known.get(schema);
  const result: Record<string, unknown> = {};
  known.set(schema, result);

  const container = schema as Container;
  const inner = (part: unknown): Table | undefined => outline(part, known);
  const fields = container.entries ?? container.shape;
  if (isTable(fields)) {
    const properties = Object.entries(fields).map(([name, field]) => [name, inner(field) ?? {}]);
    return Object.assign(result, { type: "object", properties: Object.fromEntries(properties) });
  }
  const { options } = container;
  return Object.assign(result, {
    items: inner(container.item ?? container.element),
    additionalProperties: inner(container.valueSchema ?? container.value),
    anyOf: (isList(options) ? options : [unwrap(container)]).map(inner),
  });
}

/** What lies under `.optional()`, `.default()`, `.refine()` and their like. */
function unwrap(schema: Container): unknown {
  for (const name of UNWRAPPERS) {
    const method: unknown = Reflect.get(schema, name);
    if (typeof method === "function") return method.call(schema);
  }
  return schema.wrapped ?? own(schema.def, "innerType");
}
