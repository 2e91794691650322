import { unescape } from "node:querystring";
import { readPath } from "../../../../machines/config/paths.js";
import { isTable, type Table } from "../../../../machines/config/Table.js";

/** One schema in common terms. A schema inside it is a validator's own, or a description too. */
export interface Description {
  /** As JSON Schema names it, or "bigint", "date" or "duration". */
  type?: string;
  /** The only values that it takes. */
  choices?: readonly unknown[];
  fields?: Table;
  /** The first items of a tuple. */
  items?: readonly unknown[];
  /** The schema of all other items or fields. */
  rest?: unknown;
  /** The schema of a record's keys. */
  keys?: unknown;
  /** The schemas that apply to the same value: what it wraps, or the members of a union. */
  inner?: readonly unknown[];
  /** The program's own function that sees the value before its type is checked. */
  preprocess?: (value: unknown) => unknown;
  /** Whether it may take a value of any type. */
  isOpen?: boolean;
  /** Whether it puts a fallback in place of a value that does not fit. */
  hasFallback?: boolean;
  /** Whether it converts any value to its type, as `z.coerce` does. */
  isCoerced?: boolean;
}

/** The members that validators document for library authors. Each is on some kinds alone. */
// oxlint-disable-next-line no-explicit-any
type Members = Record<string, any>;

const SCALARS: readonly unknown[] = ["string", "number", "boolean", "bigint", "date", "null"];
const NULL: Description = { type: "null" };
const OPEN: Description = { isOpen: true };
const TARGET = "draft-2020-12";

/** A lazy schema may make a new schema at each call, so each is asked only once. */
const described = new WeakMap<object, Description>();

/** Reads a schema without running it: Zod and Valibot by their members, others by their JSON Schema. */
export function describeSchema(schema: unknown): Description {
  const members = schema as Members;
  if (!("~standard" in members)) return members;
  if (!described.has(members)) described.set(members, describe(members));
  return described.get(members)!;
}

function describe(schema: Members): Description {
  const { vendor, jsonSchema } = schema["~standard"];
  try {
    if (vendor === "zod") return describeZod(schema);
    if (vendor !== "valibot") return describeJsonSchema(jsonSchema.input({ target: TARGET }));
    if (schema.type) return { ...describeValibot(schema), hasFallback: "fallback" in schema };
    // Valibot's converter hides the schema that it wraps, but shows us its parts, and the whole last.
    let wrapped: unknown;
    const overrideSchema = ({ valibotSchema }: Members): void => void (wrapped = valibotSchema);
    jsonSchema.input({ target: TARGET, libraryOptions: { errorMode: "ignore", overrideSchema } });
    return describeSchema(wrapped);
  } catch {
    // It has no JSON Schema, or has a type that JSON Schema lacks.
    return OPEN;
  }
}

function describeZod(schema: Members): Description {
  const def = zodDefinition(schema);
  // A coerced date may be written in more ways than we read.
  if (SCALARS.includes(def.type))
    return { type: def.type, isCoerced: def.coerce, isOpen: def.coerce && def.type === "date" };
  switch (def.type) {
    case "template_literal":
      return { type: "string" };
    case "literal":
      return { choices: def.values ?? [def.value] };
    case "enum":
    case "nativeenum":
      return { choices: valuesOfEnum(def.entries ?? def.values) };
    case "object": {
      const isClosed = !def.catchall || zodDefinition(def.catchall).type === "never";
      const rest = isClosed ? (def.unknownKeys === "passthrough" ? OPEN : undefined) : def.catchall;
      return { type: "object", fields: schema.shape, rest };
    }
    case "record":
      return { type: "object", keys: def.keyType, rest: def.valueType };
    case "array":
      return { type: "array", rest: def.element ?? schema.element };
    case "tuple":
      return { type: "array", items: def.items, rest: def.rest };
    case "union":
    case "discriminatedunion":
      return { inner: def.options };
    case "intersection":
      return { inner: [def.left, def.right] };
    case "nullable":
      return { inner: [def.innerType, NULL] };
    case "lazy":
      return { inner: [def.getter()] };
    case "branded":
      return { inner: [schema.unwrap()] };
    case "pipe":
    case "pipeline":
    case "effects":
      return describeSteps(zodSteps(schema));
    case "never":
    case "undefined":
      return {};
    default:
      return def.innerType ? { inner: [def.innerType], hasFallback: def.type === "catch" } : OPEN;
  }
}

/** Zod 3 has "ZodString" as its `typeName` where Zod 4 has "string" as its `type`. */
function zodDefinition({ def, _def }: Members): Members {
  return def ?? { ..._def, type: _def.typeName.slice(3).toLowerCase() };
}

/** The schemas and the program's functions that a value passes through, in order. */
function zodSteps(schema: Members): unknown[] {
  const { type, transform, effect, ...def } = zodDefinition(schema);
  if (def.in) return [...zodSteps(def.in), ...(transform ? [transform] : []), ...zodSteps(def.out)];
  if (effect?.type === "preprocess") return [effect.transform, ...zodSteps(def.schema)];
  if (effect) return [...zodSteps(def.schema), ...(effect.transform ? [effect.transform] : [])];
  return [type === "transform" ? transform : schema];
}

function valibotSteps(step: Members): unknown[] {
  if (step.pipe) return step.pipe.flatMap(valibotSteps);
  if (step.kind === "transformation") return [step.operation ?? (() => undefined)];
  return step.kind === "schema" ? [step] : [];
}

/** A function is a preprocess if nothing before it has asked for a type. */
function describeSteps(steps: readonly unknown[]): Description {
  const isFunction = (step: unknown): boolean => typeof step === "function";
  const telling = steps.filter((step) => isFunction(step) || !isUntyped(describeSchema(step)));
  const inner = [telling.find((step) => !isFunction(step)) ?? OPEN];
  return isFunction(telling[0]) ? { inner, preprocess: telling[0] as () => unknown } : { inner };
}

function isUntyped({ isOpen, type }: Description): boolean {
  return !!isOpen && !type;
}

function describeValibot(schema: Members): Description {
  const { type } = schema;
  if (schema.pipe) return describeSteps(valibotSteps(schema));
  if (SCALARS.includes(type)) return { type };
  const rest = schema.rest ?? (type.startsWith("loose") ? OPEN : undefined);
  if (schema.entries) return { type: "object", fields: schema.entries, rest };
  if (schema.items) return { type: "array", items: schema.items, rest };
  switch (type) {
    case "literal":
      return { choices: [schema.literal] };
    case "enum":
    case "picklist":
      return { choices: schema.options };
    case "record":
      return { type: "object", keys: schema.key, rest: schema.value };
    case "array":
      return { type: "array", rest: schema.item };
    case "nullable":
    case "nullish":
      return { inner: [schema.wrapped, NULL] };
    case "lazy":
      // A function that wants to look at the value cannot be asked beforehand.
      return schema.getter.length ? OPEN : { inner: [schema.getter()] };
    case "never":
    case "undefined":
      return {};
    default:
      if (schema.wrapped) return { inner: [schema.wrapped] };
      return schema.options ? { inner: schema.options } : OPEN;
  }
}

/** TypeScript gives a numeric enum a second entry for each member, from its number back to its name. */
function valuesOfEnum(entries: Table): unknown[] {
  return Object.values(entries).filter((value) => typeof entries[String(value)] !== "number");
}

function describeJsonSchema(root: Table): Description {
  const met = new Map<unknown, Description>();
  const visit = (node: Members): Description => {
    if (met.has(node)) return met.get(node)!;
    const description: Description = {};
    met.set(node, description);
    const all = (...nodes: unknown[]): Description[] => nodes.flat().filter(isTable).map(visit);
    const choices = "const" in node ? [node.const] : node.enum;
    const types: string[] = choices ? [] : [node.type ?? []].flat();
    const fields = Object.entries(node.properties ?? {}).map(([name, key]) => [name, all(key)[0]]);
    return Object.assign(description, node.properties && { fields: Object.fromEntries(fields) }, {
      choices,
      items: all(node.prefixItems),
      rest: all(node.items, node.additionalProperties)[0],
      keys: all(node.propertyNames)[0],
      inner: [
        ...types.map((type) => ({ type: type === "integer" ? "number" : type })),
        ...all(resolveRef(node.$ref, root), node.anyOf, node.oneOf, node.allOf),
      ],
    });
  };
  return visit(root);
}

/** A `$ref` is a JSON Pointer in a URL fragment, which Zod leaves without percent-encoding. */
export function resolveRef(ref: unknown, root: unknown): unknown {
  if (typeof ref !== "string") return undefined;
  const follow = (pointer: string): unknown => {
    const parts = pointer.split("/").slice(1);
    const path = parts.map((part) => part.replaceAll("~1", "/").replaceAll("~0", "~"));
    return readPath(root, path);
  };
  return follow(ref) ?? follow(unescape(ref));
}
