import { adopt } from "../../../../machines/config/adopt.js";
import { isIndex } from "../../../../machines/config/keys.js";
import { own } from "../../../../machines/config/Table.js";
import type { TableSchema } from "../../../config/ConfigLoader.js";
import { defaultAt } from "../../../config/SchemaPart.js";
import { RESERVED } from "../reservedKeys.js";
import { describeSchema, type Description } from "./describeSchema.js";

const ENABLED: Description = {
  type: "boolean",
  schema: {
    default: true,
    description:
      "Set it to false to switch this service off. Its other keys are then not required.",
  },
};

/** What the schemas say of one place in the config: every alternative that applies there. */
export class Shape {
  /** Outermost first. */
  readonly parts: readonly Description[];
  /** The types that are allowed here. A fixed set of words does not count as "string". */
  readonly types: readonly string[];
  readonly choices: readonly unknown[];
  /** The nearest table above that has a schema. */
  readonly above: Shape | undefined;
  readonly #children = new Map<string, Shape>();
  /** Keys that have a schema of their own: reserved keys, the tables of services, and `enabled`. */
  #added: ReadonlyMap<string, Shape> | undefined;
  #default: { value: unknown } | undefined;

  constructor(schemas: readonly unknown[], above?: Shape) {
    const parts = new Set(schemas.filter(Boolean).map(describeSchema));
    for (const { inner = [] } of parts) for (const one of inner) parts.add(describeSchema(one));
    this.parts = [...parts];
    this.choices = this.parts.flatMap(({ choices = [] }) => choices);
    this.types = this.parts.flatMap(({ type = [], choices }) => {
      const others = choices?.filter((choice) => typeof choice !== "string");
      return others?.map((choice) => (choice === null ? "null" : typeof choice)) ?? type;
    });
    this.above = above;
  }

  static of(schema: TableSchema | undefined): Shape {
    if (!schema?.switchable) return new Shape([schema]);
    return Shape.of(schema.switchable.schema).#withChildren([["enabled", new Shape([ENABLED])]]);
  }

  /** The shape of a whole config: the app's, with the tables of its services and the reserved keys. */
  withTables(services: Iterable<[string, TableSchema | undefined]>): Shape {
    return this.#withChildren([
      ...Array.from(services, ([name, schema]) => [name, Shape.of(schema)] as const),
      ...Object.entries(RESERVED).map(([name, key]) => [name, new Shape([key])] as const),
    ]);
  }

  #withChildren(children: Iterable<readonly [string, Shape]>): Shape {
    const whole = new Shape(this.parts);
    whole.#added = new Map(children);
    return whole;
  }

  /** Whether any schema here has this in its description. */
  has(trait: keyof Description): boolean {
    return this.parts.some((part) => part[trait]);
  }

  hasHereOrAbove(trait: keyof Description): boolean {
    return this.has(trait) || !!this.above?.hasHereOrAbove(trait);
  }

  /** The default of the outermost schema here that has one. */
  get default(): unknown {
    const orNext = (value: unknown, { schema }: Description): unknown =>
      value === undefined ? adopt(defaultAt(schema as TableSchema, [])) : value;
    return (this.#default ??= { value: this.parts.reduce(orNext, undefined) }).value;
  }

  /** The keys that are declared here by name. */
  keys(): string[] {
    return [
      ...this.parts.flatMap(({ fields }) => Object.keys(fields ?? {})),
      ...this.parts.flatMap(({ keys }) => (keys ? new Shape([keys]).choices.map(String) : [])),
      ...(this.#added?.keys() ?? []),
    ];
  }

  declares(name: string): boolean {
    return !!this.#added?.has(name) || this.parts.some(({ fields }) => own(fields, name));
  }

  child(name: string): Shape {
    if (!this.parts.length) return this.#added?.get(name) ?? (this.#added ? UNKNOWN : this);
    if (!this.#children.has(name)) this.#children.set(name, this.#makeChild(name));
    return this.#children.get(name)!;
  }

  #makeChild(name: string): Shape {
    const added = this.#added?.get(name);
    const isField = this.parts.some(({ fields }) => own(fields, name));
    // A schema is not shown an added key unless it declares that key too.
    if (added && !isField) return added;
    // Outside a union a value must fit every schema, so one that takes any key adds nothing.
    const takesRest = !isField || this.hasHereOrAbove("isUnion");
    const schemas = this.parts.map(
      ({ fields, items, rest }) =>
        own(fields, name) ?? own(isIndex(name) && items, name) ?? (takesRest && rest),
    );
    const child = new Shape([...schemas, ...(added?.parts ?? [])], this);
    child.#added = added && added.#added;
    return child;
  }
}

const UNKNOWN = new Shape([]);
