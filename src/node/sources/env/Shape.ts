import { isIndex } from "../../../../machines/config/keys.js";
import { own } from "../../../../machines/config/Table.js";
import type { TableSchema } from "../../../config/ConfigLoader.js";
import { describeSchema, type Description } from "./describeSchema.js";

/** What the schemas say of one place in the config: every alternative that applies there. */
export class Shape {
  static readonly unknown = new Shape([]);
  readonly parts: readonly Description[];
  /** Whether a preprocess sees the value, here or as part of a table above. */
  readonly isPreprocessed: boolean;
  /** Whether a fallback, here or above, would stand in for a value that does not fit. */
  readonly hasFallback: boolean;
  readonly #children = new Map<string, Shape>();
  /** Keys that have a schema of their own: reserved keys, the tables of services, and `enabled`. */
  #added: ReadonlyMap<string, Shape> | undefined;
  #keys: readonly string[] | undefined;

  constructor(schemas: readonly unknown[], above?: Shape) {
    const parts = new Set(schemas.filter(Boolean).map(describeSchema));
    for (const { inner = [] } of parts) for (const one of inner) parts.add(describeSchema(one));
    this.parts = [...parts];
    this.isPreprocessed = above?.isPreprocessed || this.parts.some((part) => part.preprocess);
    this.hasFallback = above?.hasFallback || this.parts.some((part) => part.hasFallback);
  }

  static of(schema: TableSchema | undefined): Shape {
    if (!schema?.switchable) return new Shape([schema]);
    const enabled = new Shape([{ type: "boolean" }]);
    return Shape.of(schema.switchable.schema).withChildren(new Map([["enabled", enabled]]));
  }

  /** This shape, together with keys that other schemas describe. */
  withChildren(children: ReadonlyMap<string, Shape>): Shape {
    const whole = new Shape(this.parts, this);
    whole.#added = children;
    return whole;
  }

  /** The keys that are declared here by name. */
  keys(): readonly string[] {
    return (this.#keys ??= [
      ...this.parts.flatMap(({ fields }) => Object.keys(fields ?? {})),
      ...this.parts.flatMap(({ keys }) => (keys ? new Shape([keys]).choices().map(String) : [])),
      ...(this.#added?.keys() ?? []),
    ]);
  }

  declares(name: string): boolean {
    return !!this.#added?.has(name) || this.parts.some(({ fields }) => own(fields, name));
  }

  /** The types that are allowed here. A fixed set of words does not count as "string". */
  types(): string[] {
    return this.parts.flatMap(({ type = [], choices }) => {
      const others = choices?.filter((choice) => typeof choice !== "string");
      return others?.map((choice) => (choice === null ? "null" : typeof choice)) ?? type;
    });
  }

  choices(): unknown[] {
    return this.parts.flatMap(({ choices = [] }) => choices);
  }

  child(name: string): Shape {
    if (!this.parts.length && !this.#added) return Shape.unknown;
    if (!this.#children.has(name)) this.#children.set(name, this.#makeChild(name));
    return this.#children.get(name)!;
  }

  #makeChild(name: string): Shape {
    const added = this.#added?.get(name);
    // A schema is not shown an added key unless it declares that key too.
    if (added && !this.parts.some(({ fields }) => own(fields, name))) return added;
    const schemas = this.parts.map(
      ({ fields, items, rest }) =>
        own(fields, name) ?? (isIndex(name) ? own(items, name) : undefined) ?? rest,
    );
    const child = new Shape([...schemas, ...(added?.parts ?? [])], this);
    child.#added = added && added.#added;
    return child;
  }
}
