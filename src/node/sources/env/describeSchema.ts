import type { StandardSchemaV1 } from "@standard-schema/spec";
import { isList, isTable, type Table } from "../../../../machines/config/Table.js";

/** One schema of Zod or Valibot in common terms. The schemas inside it are as the validator has them. */
export interface Description {
  /** As JSON Schema names it, or "bigint" or "date". */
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
  /** Whether it takes any text as it is, or converts it by a fixed rule. */
  takesText?: boolean;
  /** Whether the program's own code may see the value first, or we cannot look inside. */
  mayRunCode?: boolean;
  isLazy?: boolean;
  /** That code alone, where it can be run without the checks that follow it. */
  preprocess?: unknown;
  /** Whether it puts a fallback in place of a value that does not fit. */
  repairs?: boolean;
}

/** Only members that the validators make public are read, and each has them on some kinds alone. */
// oxlint-disable-next-line no-explicit-any
type Members = Record<string, any>;

const SCALARS: readonly unknown[] = ["string", "number", "boolean", "bigint", "date", "null"];
const NULL = Object.freeze({ "~standard": { vendor: "valibot" }, type: "null" });

/** A lazy schema may make a new schema at each call, so each is asked only once. */
const described = new WeakMap<object, Description>();

/** Undefined for anything but a schema. Nothing is known of a schema from another validator. */
export function describeSchema(schema: unknown): Description | undefined {
  if (!("~standard" in Object(schema))) return undefined;
  const members = schema as StandardSchemaV1 & Members;
  if (!described.has(members)) described.set(members, describe(members));
  return described.get(members);
}

function describe(schema: StandardSchemaV1 & Members): Description {
  const { vendor } = schema["~standard"];
  try {
    if (vendor === "zod") return schema.def ? describeZod4(schema.def) : describeZod3(schema);
    if (vendor !== "valibot") return { takesText: true };
    return { ...describeValibot(schema), repairs: schema.fallback !== undefined };
  } catch {
    // The function of a lazy schema needs a value to look at.
    return { mayRunCode: true };
  }
}

function describeZod4(def: Members): Description {
  // Coercing to a boolean reads no text: it takes "false" for true.
  if (def.coerce && def.type !== "boolean") return { takesText: true };
  if (SCALARS.includes(def.type)) return { type: def.type };
  switch (def.type) {
    case "template_literal":
      return { type: "string" };
    case "literal":
      return { choices: def.values };
    case "enum":
      return { choices: valuesOfEnum(def.entries) };
    case "object":
      return { type: "object", fields: def.shape, rest: def.catchall };
    case "record":
      return { type: "object", keys: def.keyType, rest: def.valueType };
    case "array":
      return { type: "array", rest: def.element };
    case "tuple":
      return { type: "array", items: def.items, rest: def.rest };
    case "union":
      return { inner: def.options };
    case "intersection":
      return { inner: [def.left, def.right] };
    case "nullable":
      return { inner: [def.innerType, NULL] };
    case "lazy":
      return { inner: [def.getter()], mayRunCode: true, isLazy: true };
    case "pipe":
      if (def.in.def.type === "transform")
        return { inner: [def.out], mayRunCode: true, preprocess: def.in };
      return { inner: [def.in], mayRunCode: ["any", "unknown", "pipe"].includes(def.in.def.type) };
    case "any":
    case "unknown":
      return { takesText: true };
    case "never":
    case "undefined":
      return {};
    default:
      return def.innerType
        ? { inner: [def.innerType], repairs: def.type === "catch" }
        : { mayRunCode: true };
  }
}

function describeValibot(schema: Members): Description {
  const { type } = schema;
  if (SCALARS.includes(type)) return { type };
  if (schema.entries) return { type: "object", fields: schema.entries, rest: schema.rest };
  if (schema.items) return { type: "array", items: schema.items, rest: schema.rest };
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
      return { inner: [schema.getter(undefined)], mayRunCode: true, isLazy: true };
    case "any":
    case "unknown":
      return schema.pipe ? { mayRunCode: true } : { takesText: true };
    case "never":
    case "undefined":
      return {};
    default:
      if (schema.wrapped) return { inner: [schema.wrapped] };
      return schema.options ? { inner: schema.options } : { mayRunCode: true };
  }
}

/** Zod 3 has no public name for a schema's kind, so its members must tell. */
function describeZod3(schema: Members): Description {
  // From outside, `refine` and `transform` look the same as `preprocess`.
  if (schema.innerType) return { inner: [schema.innerType()], mayRunCode: true };
  if (schema.removeCatch) return { inner: [schema.removeCatch()], repairs: true };
  if (schema.removeDefault) return { inner: [schema.removeDefault()] };
  if (schema.unwrap) return { inner: [schema.unwrap(), ...(addsNull(schema) ? [NULL] : [])] };
  if (isTable(schema.shape)) return { type: "object", fields: schema.shape };
  if (schema.valueSchema)
    return { type: "object", keys: schema.keySchema, rest: schema.valueSchema };
  if (schema.element) return { type: "array", rest: schema.element };
  if (isList(schema.items)) return { type: "array", items: schema.items };
  if (schema.enum) return { choices: valuesOfEnum(schema.enum) };
  if (schema.options) return { inner: schema.options };
  if ("value" in schema) return { choices: [schema.value] };
  if ("schema" in schema) return { inner: [schema.schema], mayRunCode: true, isLazy: true };
  return askZod3(schema);
}

/** Asking a schema whether it takes null runs it, so one that has the program's code is not asked. */
function addsNull(schema: Members): boolean {
  const runsCode = (inner: unknown): boolean => {
    const { mayRunCode = false, inner: deeper = [] } = describeSchema(inner) ?? {};
    return mayRunCode || deeper.some(runsCode);
  };
  return !runsCode(schema.unwrap()) && schema.isNullable() && !schema.unwrap().isNullable();
}

/** It says which type it expected of a wrong value. */
function askZod3(schema: Members): Description {
  try {
    const { data, error } = schema.safeParse(Symbol());
    if (data === true) return { type: "boolean" }; // It coerces, and takes "false" for true.
    const issue = error?.issues[0];
    if (issue?.code !== "invalid_type") return { takesText: true };
    return SCALARS.includes(issue.expected) ? { type: issue.expected } : { mayRunCode: true };
  } catch {
    return { takesText: true }; // It coerces.
  }
}

/** TypeScript gives a numeric enum a second entry for each member, from its number back to its name. */
function valuesOfEnum(entries: Table): unknown[] {
  return Object.values(entries).filter((value) => typeof entries[String(value)] !== "number");
}
