import { unescape } from "node:querystring";
import { readPath } from "../../../../machines/config/paths.js";
import { isTable, type Table } from "../../../../machines/config/Table.js";
import type { Members } from "../../../config/SchemaPart.js";

/** One schema in common terms. A schema inside it is a validator's own, or a description too. */
export interface Description {
  /** What it describes: a validator's own schema, or a part of a JSON Schema. */
  schema?: Members;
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
  /** The schemas that apply to the same value: what it wraps, or its members. */
  inner?: readonly unknown[];
  /** Whether a value needs to fit only one of `inner`. */
  isUnion?: boolean;
  /** Runs the program's own function that sees a value before its type is checked. */
  preprocess?: (text: string) => unknown;
  /** Whether its key may be left out. The outermost schema that says so decides. */
  isOptional?: boolean;
  /** Whether it refuses keys that are not among its `fields`. */
  isStrict?: boolean;
  /** Whether it may take a value of any type. */
  isOpen?: boolean;
  /** Whether it does not show the schemas inside it, so that only running it tells their types. */
  isOpaque?: boolean;
  /** The same for the schema of all other fields, which it may or may not have. */
  hidesRest?: boolean;
  /** Whether it puts a fallback in place of a value that does not fit. */
  hasFallback?: boolean;
  /** Whether it converts any value to its type, as `z.coerce` does. */
  isCoerced?: boolean;
}

const SCALARS: readonly unknown[] = ["string", "number", "boolean", "bigint", "date", "null"];
const NULL: Description = { type: "null" };
const OPEN: Description = { isOpen: true };
const OPAQUE: Description = { isOpen: true, isOpaque: true };
const TARGET = "draft-2020-12";

/** A lazy schema may make a new schema at each call, so each is asked only once. */
const described = new WeakMap<object, Description>();

/** Reads Zod and Valibot by their public members, and other validators by their JSON Schema. */
export function describeSchema(given: unknown): Description {
  const schema = given as Members;
  if (!("~standard" in schema)) return schema;
  if (!described.has(schema)) described.set(schema, { schema, ...describe(schema) });
  return described.get(schema)!;
}

function describe(schema: Members): Description {
  const { vendor, jsonSchema } = schema["~standard"];
  try {
    if (vendor === "zod") return schema.def ? describeZod4(schema) : describeZod3(schema);
    if (vendor !== "valibot") return describeJsonSchema(jsonSchema.input({ target: TARGET }));
    if ("fallback" in schema)
      return { ...describeValibot(schema), hasFallback: true, isOptional: true };
    if (schema.type) return describeValibot(schema);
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

function describeZod4(schema: Members): Description {
  const { def } = schema;
  const inner = [def.innerType];
  switch (def.type) {
    case "template_literal":
      return { type: "string" };
    case "literal":
      return { choices: def.values };
    case "enum":
      return { choices: valuesOfEnum(def.entries) };
    case "object":
      return def.catchall?.def.type === "never"
        ? { type: "object", fields: { ...def.shape }, isStrict: true }
        : { type: "object", fields: { ...def.shape }, rest: def.catchall };
    case "record":
      return { type: "object", keys: def.keyType, rest: def.valueType };
    case "array":
    case "tuple":
      return { type: "array", items: def.items, rest: def.element ?? def.rest };
    case "union":
      return { inner: def.options, isUnion: true };
    case "intersection":
      return { inner: [def.left, def.right] };
    case "nullable":
      return { inner: [...inner, NULL] };
    case "optional":
    case "nonoptional":
    case "default":
    case "prefault":
    case "catch":
      return { inner, isOptional: def.type !== "nonoptional", hasFallback: def.type === "catch" };
    case "lazy":
      return { inner: [def.getter()] };
    case "pipe":
      return describeSteps(zodSteps(schema));
    default:
      return def.innerType ? { inner } : describeLeaf(def.type, def.coerce);
  }
}

/** Zod 3 has no public name for a schema's kind, so its members and its class must tell. */
function describeZod3(schema: Members): Description {
  const isLike = (other: Members): boolean => other.constructor === schema.constructor;
  // From outside, `refine` and `transform` look the same as `preprocess`.
  if (schema.innerType)
    return { inner: [schema.innerType()], preprocess: (text) => runZod3Effect(schema, text) };
  if (schema.removeCatch)
    return { inner: [schema.removeCatch()], isOptional: true, hasFallback: true };
  if (schema.removeDefault) return { inner: [schema.removeDefault()], isOptional: true };
  if (isLike(schema.optional())) return { inner: [schema.unwrap()], isOptional: true };
  if (isLike(schema.nullable())) return { inner: [schema.unwrap(), NULL] };
  if (schema.unwrap ?? schema.schema) return { inner: [schema.schema ?? schema.unwrap()] };
  if (schema.shape) return { type: "object", fields: schema.shape, hidesRest: true };
  if (schema.keySchema) return { type: "object", keys: schema.keySchema, rest: schema.valueSchema };
  if (schema.element ?? schema.items)
    return { type: "array", items: schema.items, rest: schema.element ?? OPAQUE };
  if (schema.enum) return { choices: valuesOfEnum(schema.enum) };
  if (schema.options) return { inner: schema.options, isUnion: true };
  if ("value" in schema) return { choices: [schema.value] };
  if (isLike(schema.and(schema)) || isLike(schema.pipe(schema))) return OPAQUE;
  // What is left holds none of the program's code, and names its type when a value is missing.
  const { data, error } = schema.safeParse(undefined);
  if (!error) return data === undefined ? OPEN : describeLeaf(typeof data, true);
  const [{ expected = "date", received }] = error.issues;
  return describeLeaf(expected, received !== "undefined");
}

/** The function cannot be run alone, but an error map is shown its result even beneath a fallback. */
async function runZod3Effect(schema: Members, text: string): Promise<unknown> {
  let refused: unknown;
  const errorMap = (_: unknown, { data, defaultError }: Members): unknown => {
    refused ??= data;
    return { message: defaultError };
  };
  const { data } = await schema.safeParseAsync(text, { errorMap });
  return refused ?? data;
}

function describeValibot(schema: Members): Description {
  const { type } = schema;
  if (schema.pipe) return describeSteps(valibotSteps(schema));
  const rest = schema.rest ?? (type.startsWith("loose") ? OPEN : undefined);
  if (schema.entries)
    return { type: "object", fields: schema.entries, rest, isStrict: type === "strict_object" };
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
      return { inner: [schema.wrapped, NULL], ...(type === "nullish" && { isOptional: true }) };
    case "lazy":
      // A function that wants to look at the value cannot be asked beforehand.
      return schema.getter.length ? OPEN : { inner: [schema.getter()] };
    default:
      if (schema.wrapped) return { inner: [schema.wrapped], isOptional: !type.startsWith("non") };
      if (schema.options) return { inner: schema.options, isUnion: type !== "intersect" };
      return describeLeaf(type, false);
  }
}

function describeLeaf(type: string, isCoerced: boolean): Description {
  // A coerced date may be written in more ways than we read.
  if (SCALARS.includes(type)) return { type, isCoerced, isOpen: isCoerced && type === "date" };
  return type === "never" || type === "undefined" ? {} : OPEN;
}

/** The schemas and the program's functions that a value passes through, in order. */
function zodSteps(schema: Members): unknown[] {
  const { in: input, transform, out } = schema.def;
  if (!input) return [transform ?? schema];
  return [...zodSteps(input), ...(transform ? [transform] : []), ...zodSteps(out)];
}

function valibotSteps(step: Members): unknown[] {
  if (step.pipe) return step.pipe.flatMap(valibotSteps);
  if (step.kind === "transformation") return [step.operation ?? (() => undefined)];
  return step.kind === "schema" ? [step] : [];
}

/** A function is a preprocess if nothing before it has asked for a type. */
function describeSteps(steps: readonly unknown[]): Description {
  const isFunction = (step: unknown): step is () => unknown => typeof step === "function";
  const isUntyped = ({ isOpen, type }: Description): unknown => isOpen && !type;
  const telling = steps.filter((step) => isFunction(step) || !isUntyped(describeSchema(step)));
  const inner = [telling.find((step) => !isFunction(step)) ?? OPEN];
  return isFunction(telling[0]) ? { inner, preprocess: telling[0] } : { inner };
}

/** TypeScript gives a numeric enum a second entry for each member, from its number back to its name. */
function valuesOfEnum(entries: Table): unknown[] {
  return Object.values(entries).filter((value) => typeof entries[String(value)] !== "number");
}

function describeJsonSchema(root: Table): Description {
  const met = new Map<unknown, Description>();
  const all = (...nodes: unknown[]): Description[] => nodes.flat().filter(isTable).map(visit);

  function visit(node: Members): Description {
    if (met.has(node)) return met.get(node)!;
    const description: Description = { schema: node };
    met.set(node, description);
    const choices = "const" in node ? [node.const] : node.enum;
    const types: string[] = choices ? [] : [node.type ?? []].flat();
    const fields = Object.entries(node.properties ?? {}).map(([name, key]) => [
      name,
      { inner: all(key), isOptional: !node.required?.includes(name) },
    ]);
    const inner = [
      ...types.map((type) => ({ type: type === "integer" ? "number" : type })),
      ...all(resolveRef(node.$ref, root), node.anyOf, node.oneOf, node.allOf),
    ];
    return Object.assign(description, node.properties && { fields: Object.fromEntries(fields) }, {
      choices,
      items: all(node.prefixItems),
      rest: all(node.items, node.additionalProperties)[0],
      keys: all(node.propertyNames)[0],
      inner,
      isUnion: !!(node.anyOf ?? node.oneOf),
      isStrict: node.additionalProperties === false,
      isOpen: !choices && !inner.length,
    });
  }
  return visit(root);
}

/** A `$ref` is a JSON Pointer in a URL fragment, which Zod leaves without percent-encoding. */
function resolveRef(ref: unknown, root: unknown): unknown {
  if (typeof ref !== "string") return undefined;
  const follow = (pointer: string): unknown => {
    const parts = pointer.split("/").slice(1);
    const path = parts.map((part) => part.replaceAll("~1", "/").replaceAll("~0", "~"));
    return readPath(root, path);
  };
  return follow(ref) ?? follow(unescape(ref));
}
