import type { StandardSchemaV1 } from "@standard-schema/spec";
import { adopt } from "../../../machines/config/adopt.js";
import { assertTable } from "../../../machines/config/applyWrite.js";
import { formatKey } from "../../../machines/config/keys.js";
import { merge } from "../../../machines/config/merge.js";
import type { Table } from "../../../machines/config/Table.js";
import { checkSchema, type SchemaIssue, type SchemaResult } from "../../config/checkSchema.js";
import type { Assembly } from "./Assembly.js";

/** What a schema may be shown beside the config. */
export interface Surroundings {
  /** The top-level keys that the schema is known to have. */
  declared: readonly string[];
  reserved: ReadonlySet<string>;
  builtIn: Table;
  /** Whether the built-in `env` is someone's choice, as by `NODE_ENV`, and no mere fallback. */
  isEnvChosen: boolean;
}

/**
 * Runs a schema over the config, and takes its output. A reserved key is kept from a schema that
 * does not declare it, which might reject it, and whatever is stripped from one is put back.
 */
export async function validate(
  assembly: Assembly,
  schema: StandardSchemaV1,
  { declared, reserved, builtIn, isEnvChosen }: Surroundings,
): Promise<void> {
  const { config } = assembly;
  const run = (input: Table): Promise<SchemaResult> => checkSchema(schema, input);

  let input = pick(config, (name) => !reserved.has(name) || declared.includes(name));
  let result: SchemaResult | undefined;
  // `NODE_ENV` beats the schema's default for `env`, unless the schema has no such environment.
  if (isEnvChosen && declared.includes("env") && config.env === undefined) {
    const withEnv = { ...input, env: builtIn.env };
    const tried = await run(withEnv);
    if (!faultedKeys(tried).has("env")) [input, result] = [withEnv, tried];
  }
  result ??= await run(input);
  // A schema may require a key that is only built in, or that it could not tell us about.
  const faulted = faultedKeys(result);
  const required = pick(
    { ...builtIn, ...config },
    (name) => faulted.has(name) && !Object.hasOwn(input, name),
  );
  if (Object.keys(required).length) result = await run((input = { ...input, ...required }));
  if (result.issues) return complain(assembly, result.issues);

  assertTable(result.value);
  const ours = pick(config, (name) => reserved.has(name));
  const unseen = pick(ours, (name) => !Object.hasOwn(input, name));
  assembly.validated = adopt(merge(ours, [adopt(result.value), unseen]), config);
}

function faultedKeys({ issues = [] }: SchemaResult): Set<string | undefined> {
  // An unknown key is a fault of the table that holds it.
  return new Set(
    issues.map(({ path, isUnknownKey }) => (isUnknownKey ? path.slice(0, -1) : path)[0]),
  );
}

function complain(assembly: Assembly, issues: readonly SchemaIssue[]): void {
  const faulted = assembly.faulted();
  for (const { path, message, isUnknownKey } of issues) {
    if (isUnknownKey || !faulted.has(formatKey(path))) assembly.complain(path, message);
  }
}

function pick(table: Table, keep: (name: string) => boolean): Table {
  return Object.fromEntries(Object.entries(table).filter(([name]) => keep(name)));
}
