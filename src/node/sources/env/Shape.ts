import type { StandardJSONSchemaV1 } from "@standard-schema/spec";
import { isIndex } from "../../../../machines/config/keys.js";
import { readPath } from "../../../../machines/config/paths.js";
import { isList, isTable, own, type Table } from "../../../../machines/config/Table.js";

const typed = (type: string): Table => ({ type });
const object = (properties: Table): Table => ({ type: "object", properties });

/** The reserved keys have types and spellings even where no file sets them. */
const RESERVED = object({
  browserKeys: typed("array"),
  browserOptions: typed("object"),
  secretKeys: typed("array"),
  lifecycle: object({ startTimeout: typed("number"), stopTimeout: typed("number") }),
});

/** What a JSON Schema says of one place in the config: every alternative that applies there. */
export class Shape {
  readonly #root: unknown;
  readonly #branches: Table[];

  constructor(root: unknown, schemas: readonly unknown[]) {
    this.#root = root;
    const branches = new Set(schemas.filter(isTable));
    for (const { $ref, anyOf, oneOf, allOf } of branches) {
      const target =
        typeof $ref === "string" ? readPath(root, $ref.split("/").slice(1)) : undefined;
      for (const inner of [target, anyOf, oneOf, allOf].flat())
        if (isTable(inner)) branches.add(inner);
    }
    this.#branches = [...branches];
  }

  /** The shape of a whole config. A schema that offers no JSON Schema gives no types. */
  static of(schema: unknown): Shape {
    if (!schema) return new Shape(undefined, []);
    let root: unknown;
    try {
      root = (schema as StandardJSONSchemaV1)["~standard"].jsonSchema.input({
        target: "draft-2020-12",
        // Zod's and Valibot's ways of saying that one date must not spoil the rest.
        libraryOptions: { unrepresentable: "any", errorMode: "ignore" },
      });
    } catch {
      root = outline(schema);
    }
    return new Shape(root, [root]);
  }

  withReserved(): Shape {
    return new Shape(this.#root, [...this.#branches, RESERVED]);
  }

  keys(): string[] {
    return this.#branches.flatMap(({ properties }) => Object.keys(properties ?? {}));
  }

  child(name: string): Shape {
    const inner = ({ properties, additionalProperties, prefixItems, items }: Table): unknown =>
      own(properties, name) ??
      (isIndex(name) ? (own(prefixItems, name) ?? items) : undefined) ??
      additionalProperties;
    return new Shape(this.#root, this.#branches.map(inner));
  }

  /** The types that a text could be meant as. A fixed set of words counts only if it has this one. */
  types(text: string): string[] {
    const types = this.#branches.flatMap((branch) => {
      const choices = "const" in branch ? [branch.const] : branch.enum;
      if (!isList(choices)) return [branch.type ?? []].flat() as string[];
      return choices
        .filter((one) => typeof one !== "string" || one === text)
        .map((one) => typeof one);
    });
    return types
      .filter((type) => type !== "null")
      .map((type) => (type === "integer" ? "number" : type));
  }
}

/** The keys alone, from where Valibot and Zod 3 keep them. */
function outline(schema: unknown): Table {
  const { entries, shape, wrapped } = Object(schema) as Record<string, unknown>;
  const fields = entries ?? shape;
  if (!isTable(fields)) return wrapped ? outline(wrapped) : {};
  return object(
    Object.fromEntries(Object.keys(fields).map((name) => [name, outline(fields[name])])),
  );
}
