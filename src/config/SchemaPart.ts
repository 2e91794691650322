import type { StandardJSONSchemaV1 } from "@standard-schema/spec";
import type { Path } from "../../machines/config/keys.js";
import { readPath } from "../../machines/config/paths.js";
import { own } from "../../machines/config/Table.js";

/** Only members that Zod and Valibot make public are read, and each has them on some kinds alone. */
// oxlint-disable-next-line no-explicit-any
export type Members = Record<string, any>;

const parts = new WeakMap<object, SchemaPart>();

/**
 * What the store must know of one place in a schema: its keys, its default, and whether it changes
 * its value. It reads Zod 3, Zod 4, Valibot and Standard JSON Schema, and knows nothing of others.
 */
export class SchemaPart {
  /** Undefined if there is no default here. */
  makeDefault: (() => unknown) | undefined;
  /** Zod's `default()`, if the default comes from one. Unlike any other, its value is output. */
  outputDefault: Members | undefined;
  /** Whether the program's own code may change the value here. */
  transforms = false;
  #fields: unknown;
  /** The schema of an array's items or a record's values. */
  #rest: unknown;
  /** Whether a table passes on the keys that it does not declare. */
  #isLoose = false;

  static of(schema: unknown): SchemaPart {
    if (Object(schema) !== schema) return UNKNOWN;
    const members = schema as Members;
    if (!parts.has(members)) parts.set(members, new SchemaPart(members));
    return parts.get(members)!;
  }

  /** Looks through the wrappers, from the outside in. */
  constructor(outermost?: Members) {
    for (let schema = outermost; schema; schema = unwrap(schema)) {
      const { def, pipe } = schema;
      if (!this.makeDefault && (def ? def.type === "default" : schema.removeDefault))
        this.outputDefault = schema;
      this.makeDefault ??= defaultOf(schema);
      this.transforms ||= def
        ? def.type === "pipe"
        : !!schema.innerType || (Array.isArray(pipe) && pipe.some(isTransformation));
      this.#fields = def ? def.shape : (schema.shape ?? schema.entries ?? schema.properties);
      this.#rest = def
        ? (def.element ?? def.valueType)
        : (schema.element ?? schema.item ?? schema.value ?? schema.additionalProperties);
      this.#isLoose = def
        ? !!def.catchall && def.catchall.def.type !== "never"
        : schema.type === "loose_object" || !!schema.rest;
    }
  }

  get hasKeys(): boolean {
    return !!(this.#fields ?? this.#rest);
  }

  declares(name: string): boolean {
    return own(this.#fields, name) !== undefined;
  }

  /** Whether the keys are known, and this is none of them. */
  lacks(name: string): boolean {
    return !!this.#fields && !this.#isLoose && !this.declares(name);
  }

  child(name: string): SchemaPart {
    return SchemaPart.of(own(this.#fields, name) ?? this.#rest);
  }

  /** This part, and each one on the way down a path. */
  along(path: Path): SchemaPart[] {
    const found: SchemaPart[] = [this];
    for (const name of path) found.push(found.at(-1)!.child(name));
    return found;
  }
}

const UNKNOWN = new SchemaPart();

/** The default that a schema has for a path, which may be a part of the default of a table above. */
export function defaultAt(schema: unknown, path: Path): unknown {
  return SchemaPart.of(own(own(schema, "switchable"), "schema") ?? schema)
    .along(path)
    .map((part, depth) => readPath(part.makeDefault?.(), path.slice(depth)))
    .find((value) => value !== undefined);
}

function defaultOf(schema: Members): (() => unknown) | undefined {
  const { def, default: given } = schema;
  if (def) return "defaultValue" in def ? () => def.defaultValue : undefined;
  if (schema.safeParse)
    return schema.removeDefault && (() => attempt(() => schema.parse(undefined)));
  return given === undefined || typeof given === "function" ? given : () => given;
}

function unwrap(schema: Members): Members | undefined {
  if (schema.def) return schema.def.innerType ?? schema.def.in;
  if (schema.safeParse)
    return (schema.innerType ?? schema.removeDefault ?? schema.unwrap)?.call(schema);
  if (schema.kind === "schema") return schema.wrapped;
  const standard = schema["~standard"] as StandardJSONSchemaV1.Props | undefined;
  // The JSON Schema that Zod makes has a hidden `~standard` of its own, which the copy leaves out.
  return standard && attempt(() => ({ ...standard.jsonSchema.input({ target: "draft-2020-12" }) }));
}

function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function isTransformation({ kind, type }: Members): boolean {
  return kind === "transformation" && type !== "readonly" && type !== "brand";
}
