import type { StandardJSONSchemaV1, StandardSchemaV1 } from "@standard-schema/spec";
import type { Table } from "../../../machines/config/Table.js";
import { outline } from "./outline.js";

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
};

/**
 * A schema's input as JSON Schema. For a validator that offers none, an outline of it. Valibot's
 * converter hides the schema that it wraps, so `onValibot` is shown its parts, and the whole last.
 */
export function jsonSchemaOf(
  schema: StandardSchemaV1,
  onValibot?: (part: unknown) => void,
): unknown {
  const overrideSchema = ({ valibotSchema }: { valibotSchema: Table }): Table | undefined => {
    onValibot?.(valibotSchema);
    return BEYOND_JSON.includes(valibotSchema.type) ? { type: valibotSchema.type } : undefined;
  };
  try {
    const { jsonSchema } = (schema as unknown as StandardJSONSchemaV1)["~standard"];
    const libraryOptions = { ...LIBRARY_OPTIONS, overrideSchema };
    return jsonSchema.input({ target: "draft-2020-12", libraryOptions });
  } catch {
    return outline(schema);
  }
}
