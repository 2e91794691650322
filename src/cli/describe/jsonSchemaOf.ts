import type { StandardJSONSchemaV1, StandardSchemaV1 } from "@standard-schema/spec";
import type { Table } from "../../../machines/config/Table.js";
import { isLenient, outline } from "./outline.js";

/** Types that TOML and variables can give, but that JSON Schema has no name for. */
const BEYOND_JSON: readonly unknown[] = ["bigint", "date"];

/** What JSON Schema does not say of one schema of Zod or Valibot, whose kind is `type`. */
function additions(schema: unknown, type: unknown): Table {
  return {
    ...(BEYOND_JSON.includes(type) && { type }),
    ...(isLenient(schema) && { isLenient: true }),
  };
}

/** How Zod and Valibot are told to make those additions, and not to fail on any type that JSON lacks. */
const libraryOptions = {
  unrepresentable: "any",
  override({ zodSchema, jsonSchema }: { zodSchema: { def?: Table }; jsonSchema: object }): void {
    Object.assign(jsonSchema, additions(zodSchema, zodSchema.def?.type));
  },
  errorMode: "ignore",
  overrideSchema({
    valibotSchema,
    jsonSchema,
  }: {
    valibotSchema: Table;
    jsonSchema: object;
  }): Table {
    return { ...jsonSchema, ...additions(valibotSchema, valibotSchema.type) };
  },
};

/** A schema's input as JSON Schema. For a validator that offers none, an outline of it. */
export function jsonSchemaOf(schema: StandardSchemaV1): unknown {
  try {
    const { jsonSchema } = (schema as unknown as StandardJSONSchemaV1)["~standard"];
    return jsonSchema.input({ target: "draft-2020-12", libraryOptions });
  } catch {
    return outline(schema);
  }
}
