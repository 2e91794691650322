import type { StandardSchemaV1 } from "@standard-schema/spec";
import { isTable, own, type Table } from "../../../machines/config/Table.js";
import { Appcore } from "../../app/api/Appcore.js";
import { serviceTablesOf } from "../../app/api/use.js";
import type { LoadOptions } from "../../node/load/LoadOptions.js";
import { jsonSchemaOf } from "./jsonSchemaOf.js";
import { RESERVED, type ReservedKey } from "../../node/sources/reservedKeys.js";
import { hideSecrets } from "./hideSecrets.js";
import { branchesOf, keysOf, LENIENT, REQUIRED, withKeys, type JsonSchema } from "./JsonSchema.js";
import { SchemaTranslator, validatorOf } from "./SchemaTranslator.js";

export interface ConfigDescription {
  schema: JsonSchema;
  /** One for each schema that could not describe itself. */
  warnings: string[];
}

const DURATION: JsonSchema[] = [
  { type: "number", minimum: 0 },
  { type: "string", pattern: "^\\s*\\d+(\\.\\d+)? ?(ms|s|m|h)\\s*$" },
  // Taplo reads `inf` as null.
  { type: "null" },
];

function describeReserved(keys: Readonly<Record<string, ReservedKey>>): Record<string, JsonSchema> {
  const describeKey = ({ purpose, type, fields }: ReservedKey): JsonSchema => {
    const description = purpose.replace(/./, (first) => first.toUpperCase());
    if (fields) return { type: "object", properties: describeReserved(fields), [REQUIRED]: true };
    if (type === "duration")
      return {
        description: `${description}, in milliseconds or as a text such as "30s".`,
        anyOf: DURATION,
      };
    // An array of one key or file may be written as that text alone, and `includes` may be a table.
    return { description: `${description}.`, ...(type && { type }), [LENIENT]: type === "array" };
  };
  return Object.fromEntries(Object.entries(keys).map(([name, key]) => [name, describeKey(key)]));
}

const ENABLED: JsonSchema = {
  type: "boolean",
  default: true,
  description: "Set it to false to switch this service off. Its other keys are then not required.",
};

/** All that a program's options say about its config. It reads no file and no variable. */
export async function describeConfig(options: LoadOptions): Promise<ConfigDescription> {
  const translator = new SchemaTranslator();
  const warnings: string[] = [];

  async function describe(
    validator: StandardSchemaV1 | undefined,
    owner: string,
  ): Promise<JsonSchema> {
    if (!validator) return { type: "object" };
    const source = jsonSchemaOf(validator);
    const schema = await translator.translate(source);
    if (!isTable(source) || validatorOf(source)) warnings.push(cannotDescribe(owner, schema));
    return schema;
  }

  let schema = await describe(options.schema, "the app");
  const isClosed = branchesOf(schema).some((branch) => "additionalProperties" in branch);
  const tables: [string, JsonSchema][] = [];
  for (const [name, validator] of serviceTablesOf(Appcore(), options.plugins ?? [])) {
    // A service with no schema has no known key, but the app's schema must let its table pass.
    if (!validator && !isClosed) continue;
    const { switchable } = validator ?? {};
    const inner = await describe(switchable ? switchable.schema : validator, `service "${name}"`);
    // A service is given an empty table if the config has none, so the table's default never applies.
    const { default: _, ...described } = switchable
      ? withKeys(inner, { enabled: { ...ENABLED } })
      : inner;
    tables.push([name, { ...described, [REQUIRED]: hasKeys(described) }]);
  }
  schema = withKeys(withKeys(schema, Object.fromEntries(tables)), describeReserved(RESERVED));
  schema = withDefaults(schema, (options.defaults ?? {}) as Table);

  const { definitions } = translator;
  hideSecrets(schema, definitions, options.variables?.names ?? {});
  if (Object.keys(definitions).length) schema.definitions = definitions;
  return { schema: { $schema: "http://json-schema.org/draft-07/schema#", ...schema }, warnings };
}

function hasKeys(schema: JsonSchema): boolean {
  return keysOf(schema).length > 0;
}

function cannotDescribe(owner: string, outline: JsonSchema): string {
  const effect = hasKeys(outline)
    ? "its limits and some of its types are left out"
    : "its keys are left out";
  const advice = "Use a validator with Standard JSON Schema, such as Zod 4.";
  return `The schema of ${owner} cannot describe itself, so ${effect}. ${advice}`;
}

/** Lays the option `defaults` over the defaults of the schemas, as a load does. */
function withDefaults(schema: JsonSchema, defaults: Table): JsonSchema {
  const given = Object.entries(defaults).filter(([, value]) => value !== undefined);
  const whole = withKeys(schema, Object.fromEntries(given.map(([name]) => [name, {}])));
  const keys = whole.properties!;
  for (const [name, value] of given) {
    const declared = own(schema.properties, name) ?? schema.additionalProperties;
    const { default: _, ...key } = (isTable(declared) ? declared : {}) as JsonSchema;
    keys[name] =
      isTable(value) && Object.keys(value).length
        ? { ...withDefaults(key, value), [REQUIRED]: true }
        : { ...key, default: value };
  }
  return whole;
}
