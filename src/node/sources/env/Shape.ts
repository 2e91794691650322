import { unescape } from "node:querystring";
import { isIndex, type Path } from "../../../../machines/config/keys.js";
import { readPath } from "../../../../machines/config/paths.js";
import { isList, isTable, own, type Table } from "../../../../machines/config/Table.js";
import { TIMEOUTS } from "../../../../machines/timeouts.js";
import type { TableSchema } from "../../../config/ConfigLoader.js";
import { jsonSchemaOf } from "./jsonSchemaOf.js";
import { Spellings } from "./Spellings.js";
import { schemasAt, textReadersAt, type TextReader } from "./textReaders.js";

const typed = (type: string): Table => ({ type });
const object = (properties: Table): Table => ({ type: "object", properties });

/** The reserved keys have types and spellings even where no file sets them. */
const RESERVED = object({
  browserKeys: typed("array"),
  browserOptions: typed("object"),
  secretKeys: typed("array"),
  lifecycle: object(Object.fromEntries(TIMEOUTS.map((name) => [name, typed("duration")]))),
});

/** A part of a JSON Schema, with the whole schema that its `$ref` points into. */
type Branch = readonly [node: unknown, root: unknown];

/** A validator's own schema, and the way from it down to one place in the config. */
type Origin = readonly [schema: unknown, path: Path];

/** What the schemas say of one place in the config: every alternative that applies there. */
export class Shape {
  static readonly unknown = new Shape([]);
  /** The root of each branch, by its node. */
  readonly #branches = new Map<Table, unknown>();
  readonly #children = new Map<string, Shape>();
  /** Keys that have a schema of their own: the tables of services, and an optional one's `enabled`. */
  #added: ReadonlyMap<string, Shape> | undefined;
  #spellings: Spellings | undefined;

  readonly #origins: readonly Origin[];

  constructor(branches: readonly Branch[], origins: readonly Origin[] = []) {
    this.#origins = origins;
    for (const [node, root] of branches) if (isTable(node)) this.#branches.set(node, root);
    for (const [{ $ref, anyOf, oneOf, allOf }, root] of this.#branches) {
      for (const inner of [resolveRef($ref, root), anyOf, oneOf, allOf].flat()) {
        if (isTable(inner)) this.#branches.set(inner, root);
      }
    }
  }

  static of(schema: TableSchema | undefined): Shape {
    if (!schema) return Shape.unknown;
    if (schema.switchable) {
      const enabled = new Shape([[typed("boolean"), undefined]]);
      return Shape.of(schema.switchable.schema).withChildren(new Map([["enabled", enabled]]));
    }
    let original: unknown = schema;
    const root = jsonSchemaOf(schema, (wrapped) => (original = wrapped));
    return new Shape([[root, root]], [[original, []]]);
  }

  /** This shape, together with keys that other schemas describe. */
  withChildren(children: ReadonlyMap<string, Shape> | undefined): Shape {
    const whole = new Shape([...this.#branches], this.#origins);
    whole.#added = children;
    return whole;
  }

  withReserved(): Shape {
    return this.#with(RESERVED);
  }

  /** This shape, with more keys whose spelling is known and whose type is not. */
  withKeys(paths: readonly Path[]): Shape {
    const declare = ([name, ...rest]: Path): Table =>
      name === undefined ? {} : { properties: { [name]: declare(rest) } };
    return this.#with({ anyOf: paths.map(declare) });
  }

  #with(root: Table): Shape {
    return new Shape([...this.#branches, [root, root]], this.#origins).withChildren(this.#added);
  }

  /** The keys that are declared here by name. */
  keys(): string[] {
    const declared = [...this.#branches.keys()].flatMap(({ properties, propertyNames }) => [
      ...Object.keys(properties ?? {}),
      ...[own(propertyNames, "enum") ?? []].flat().map(String),
    ]);
    return [...declared, ...(this.#added?.keys() ?? [])];
  }

  get spellings(): Spellings {
    return (this.#spellings ??= new Spellings(this.keys()));
  }

  declares(name: string): boolean {
    return this.spellings.find(name).includes(name);
  }

  /** Whether no schema says anything of this place. */
  get isUnknown(): boolean {
    return !this.#branches.size && !this.#added;
  }

  /** Whether a schema says which keys a table here has. */
  get showsKeys(): boolean {
    return [...this.#branches].some(([node]) => "properties" in node);
  }

  /** Whether the types come from an outline, so that the schema may accept more. */
  get isGuess(): boolean {
    return [...this.#branches].some(([node]) => node.isGuess);
  }

  /** Whether an outline has met a schema here, or above, that may want a variable as text. */
  get mayReadText(): boolean {
    return [...this.#branches].some(([node]) => node.mayReadText);
  }

  /** The parts of the schemas that may read or repair a text for this place. */
  textReaders(): TextReader[] {
    return this.#origins.flatMap(([schema, path]) => textReadersAt(schema, path));
  }

  /** The validators' own schemas for this place. */
  schemas(): unknown[] {
    return this.#origins.flatMap(([schema, path]) => schemasAt(schema, path));
  }

  child(name: string): Shape {
    if (this.isUnknown && !this.#origins.length) return this;
    const known = this.#children.get(name);
    if (known) return known;
    const inner = ({ properties, additionalProperties, prefixItems, items }: Table): unknown =>
      own(properties, name) ??
      (isIndex(name) ? (own(prefixItems, name) ?? items) : undefined) ??
      additionalProperties;
    const added = this.#added?.get(name) ?? Shape.unknown;
    const child = new Shape(
      [
        ...Array.from(this.#branches, ([node, root]): Branch => [inner(node), root]),
        ...added.#branches,
      ],
      [
        ...this.#origins.map(([schema, path]): Origin => [schema, [...path, name]]),
        ...added.#origins,
      ],
    );
    child.#added = added.#added;
    this.#children.set(name, child);
    return child;
  }

  /** The types that a text could be meant as. A fixed set of words counts only if it has the text. */
  types(text = ""): string[] {
    const types = [...this.#branches.keys()].flatMap((node) => {
      const choices = "const" in node ? [node.const] : node.enum;
      if (!isList(choices)) return [node.type ?? []].flat() as string[];
      return choices
        .filter((choice) => typeof choice !== "string" || choice === text)
        .map((choice) => (choice === null ? "null" : typeof choice));
    });
    return types.map((type) => (type === "integer" ? "number" : type));
  }
}

/** A `$ref` is a JSON Pointer in a URL fragment, which Zod leaves without percent-encoding. */
export function resolveRef(ref: unknown, root: unknown): unknown {
  if (typeof ref !== "string") return undefined;
  const follow = (pointer: string): unknown => {
    const parts = pointer.split("/").slice(1);
    return readPath(
      root,
      parts.map((part) => part.replaceAll("~1", "/").replaceAll("~0", "~")),
    );
  };
  return follow(ref) ?? follow(unescape(ref));
}
