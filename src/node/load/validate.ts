import type { StandardSchemaV1 } from "@standard-schema/spec";
import { adopt } from "../../../machines/config/adopt.js";
import { assertTable } from "../../../machines/config/applyWrite.js";
import { merge } from "../../../machines/config/merge.js";
import type { Table } from "../../../machines/config/Table.js";
import { checkSchema, type SchemaResult } from "../../config/checkSchema.js";
import type { Shape } from "../sources/env/Shape.js";
import type { Assembly } from "./Assembly.js";

/** What a schema may be shown beside the config. */
export interface Surroundings {
  /** What is known of the schema's keys. */
  shape: Shape;
  /** The top-level keys that belong to appcore or to a service. */
  reserved: ReadonlySet<string>;
  builtIn: Table;
  /** Whether someone chose the built-in `env`, as with `NODE_ENV`. If not, it is a fallback. */
  isEnvChosen: boolean;
}

/**
 * Runs a schema over the config, and takes its output. The schema is shown a reserved key only if
 * it declares it, since it might reject it. Whatever it strips from a reserved key is put back.
 */
export async function validate(
  assembly: Assembly,
  schema: StandardSchemaV1,
  { shape, reserved, builtIn, isEnvChosen }: Surroundings,
): Promise<void> {
  const { config } = assembly;
  const run = (input: Table): Promise<SchemaResult> => checkSchema(schema, input);

  let input = pick(config, (name) => !reserved.has(name) || shape.declares(name));
  let result: SchemaResult | undefined;
  // `NODE_ENV` beats the schema's default for `env`, unless the schema has no such environment.
  if (isEnvChosen && shape.declares("env") && config.env === undefined) {
    const withEnv = { ...input, env: builtIn.env };
    const tried = await run(withEnv);
    if (!faultedKeys(tried).has("env")) [input, result] = [withEnv, tried];
  }
  result ??= await run(input);
  // A schema may require a key that is only built in, or that it could not tell us about.
  const faulted = faultedKeys(result);
  // The environment's name is of no use to a schema that wants an `[env]` table.
  const usable = pick(
    builtIn,
    (name) => name !== "env" || !shape.child(name).types().includes("object"),
  );
  const required = pick(
    { ...usable, ...config },
    (name) => faulted.has(name) && !Object.hasOwn(input, name),
  );
  if (Object.keys(required).length) result = await run((input = { ...input, ...required }));
  if (result.issues) return assembly.addIssues(result.issues);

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

export function pick(table: Table, keep: (name: string) => boolean): Table {
  return Object.fromEntries(Object.entries(table).filter(([name]) => keep(name)));
}
