import { isDeepStrictEqual } from "node:util";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { isList, isTable, own, type Table } from "../../../machines/config/Table.js";
import { runSchema } from "../../config/checkSchema.js";
import { resolveRef } from "../../node/sources/env/describeSchema.js";
import { LENIENT, REQUIRED, type JsonSchema } from "./JsonSchema.js";

/**
 * The keywords that hold for one layer of a config, and that every validator reads alike. A pattern
 * loses its flags, for example, and the length of a text is counted in other units.
 */
const PLAIN_KEYWORDS = [
  ["title", "description", "default", "examples", "deprecated", "enum", "const"],
  ["minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum", "maxItems"],
].flat();

/** Turns what `jsonSchemaOf` gives into parts of one JSON Schema for editors. */
export class SchemaTranslator {
  /** The schemas that contain themselves. Every other reference is replaced by its target. */
  readonly definitions: Record<string, JsonSchema> = {};
  readonly #names = new Map<Table, string>();
  readonly #open = new Set<Table>();

  /** `root` is the schema that the references in `node` point into. */
  async translate(node: unknown, root: unknown = node): Promise<JsonSchema> {
    if (!isTable(node)) return {};
    if (this.#open.has(node) && !this.#names.has(node)) {
      this.#names.set(node, `recursive${this.#names.size + 1}`);
    }
    if (this.#names.has(node)) return { $ref: `#/definitions/${this.#names.get(node)}` };

    this.#open.add(node);
    const schema = await this.#translateKeywords(node, root);
    this.#open.delete(node);
    const name = this.#names.get(node);
    if (name) this.definitions[name] = schema;
    return schema;
  }

  async #translateKeywords(node: Table, root: unknown): Promise<JsonSchema> {
    const inner = (part: unknown): Promise<JsonSchema> => this.translate(part, root);
    const each = async (parts: unknown): Promise<JsonSchema[]> => {
      const schemas = [];
      for (const part of isList(parts) ? parts.filter(isTable) : [])
        schemas.push(await inner(part));
      return schemas;
    };
    const { properties, additionalProperties, prefixItems, items, required } = node;
    const schema = { ...(await inner(resolveRef(node.$ref, root))), ...plainKeywords(node) };

    if (isTable(properties)) {
      schema.properties = {};
      for (const [name, key] of Object.entries(properties)) {
        const facts = await askAboutKey(validatorOf(key));
        if (isList(required)) facts[REQUIRED] = required.includes(name);
        schema.properties[name] = { ...(await inner(key)), ...facts };
      }
    }
    if (additionalProperties === false) schema.additionalProperties = false;
    if (isTable(additionalProperties))
      schema.additionalProperties = await inner(additionalProperties);
    if (prefixItems) schema.items = await each(prefixItems);
    else if (isTable(items)) schema.items = await inner(items);
    if (node.allOf) schema.allOf = await each(node.allOf);

    // With no key required, a table may fit several alternatives, which `oneOf` would refuse.
    const anyOf = await each(node.anyOf ?? node.oneOf);
    if (!anyOf.length) return schema;
    if (!validatorOf(node)) return { ...schema, anyOf };
    // In an outline, a type beside the alternatives is one more of them.
    if (schema.type) anyOf.push(schema);
    const whole = anyOf.length > 1 ? { anyOf } : anyOf[0]!;
    return node.isLenient ? { ...whole, [LENIENT]: true } : whole;
  }
}

/** The schema that a node outlines. Undefined if the node is a validator's own JSON Schema. */
export function validatorOf(node: unknown): StandardSchemaV1 | undefined {
  return own(node, "outlineOf") as StandardSchemaV1 | undefined;
}

function plainKeywords(node: Table): JsonSchema {
  const { type } = node;
  const schema: JsonSchema = Object.fromEntries(
    Object.entries(node).filter(
      // Zod gives every integer the bounds of a safe one, which would only be noise.
      ([name, value]) =>
        PLAIN_KEYWORDS.includes(name) &&
        !(/^m..imum$/.test(name) && Math.abs(value as number) === Number.MAX_SAFE_INTEGER),
    ),
  );
  const types = [type ?? []].flat().map((one) => (one === "bigint" ? "integer" : (one as string)));
  if (type) schema.type = isList(type) ? [...new Set(types)] : types[0]!;
  if (type === "date" && typeof schema.default === "string")
    schema.default = new Date(schema.default);
  return node.isLenient ? { ...schema, [LENIENT]: true } : schema;
}

/** What an outline lacks: a key's description, and what its schema makes of a missing value. */
async function askAboutKey(validator: StandardSchemaV1 | undefined): Promise<JsonSchema> {
  if (!validator) return {};
  const description = descriptionOf(validator);
  const missing = await tryValue(validator, undefined);
  const value = missing?.value;
  // A transformed default is no value that a file could hold.
  const isDefault =
    value !== undefined && isDeepStrictEqual((await tryValue(validator, value))?.value, value);
  return {
    ...(description && { description }),
    ...(isDefault && { default: value }),
    [REQUIRED]: !missing && own(validator, "type") !== "exact_optional",
  };
}

/** Undefined if the schema refuses the value, or throws. */
async function tryValue(
  validator: StandardSchemaV1,
  value: unknown,
): Promise<{ value: unknown } | undefined> {
  try {
    const result = await runSchema(validator, value);
    return result.issues ? undefined : result;
  } catch {
    return undefined;
  }
}

/** Zod has it as a member. Valibot has it in a pipe, which may lie under `optional`. */
function descriptionOf(validator: unknown): string | undefined {
  if (!validator) return undefined;
  const { description, pipe = [], wrapped } = validator as Table & { pipe?: unknown };
  const piped = isList(pipe) ? pipe.map((step) => own(step, "description")) : [];
  const texts = [description, ...piped].filter((text) => typeof text === "string");
  return texts.at(-1) ?? descriptionOf(wrapped);
}
