import type { StandardSchemaV1 } from "@standard-schema/spec";
import { adopt } from "../../../machines/config/adopt.js";
import { assertTable } from "../../../machines/config/applyWrite.js";
import type { Path } from "../../../machines/config/keys.js";
import { merge } from "../../../machines/config/merge.js";
import { readPath } from "../../../machines/config/paths.js";
import { EMPTY, isTable, own, type Table } from "../../../machines/config/Table.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { checkSchema, type SchemaResult } from "../../config/checkSchema.js";
import type { ServiceTables, TableSchema } from "../../config/ConfigLoader.js";
import type { Source } from "../../config/Origins.js";
import type { Shape } from "../sources/env/Shape.js";
import type { Assembly } from "./Assembly.js";
import { keepUnchanged } from "./keepUnchanged.js";

/** What a schema may be shown beside the config. */
interface SchemaContext {
  /** What is known of the schema's keys. */
  shape: Shape;
  /** The top-level keys that belong to appcore or to a service. */
  reserved: ReadonlySet<string>;
  /** The tables of optional services, in which `enabled` is appcore's key. */
  switchable: readonly string[];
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
  { shape, reserved, switchable, builtIn, isEnvChosen }: SchemaContext,
): Promise<void> {
  const config = { ...assembly.config };
  for (const name of switchable) {
    const table = own(config, name);
    if (!isTable(table) || shape.child(name).declares("enabled")) continue;
    config[name] = pick(table, (key) => key !== "enabled");
  }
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
  const ours = pick(assembly.config, (name) => reserved.has(name));
  const unseen = pick(ours, (name) => !Object.hasOwn(input, name));
  assembly.validated = adopt(merge(ours, [adopt(result.value), unseen]), assembly.config);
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

/** The optional services that are off because something that they wait for is switched off. */
export function offWithTheirNeeds(
  assembly: Assembly,
  store: AppControl["config"],
  services: ServiceTables,
): Set<string> {
  const usersOf = new Map<string, string[]>();
  for (const [name, schema] of services) {
    for (const need of schema?.switchable?.waitsFor ?? []) {
      if (!usersOf.has(need)) usersOf.set(need, []);
      usersOf.get(need)!.push(name);
    }
  }
  if (!usersOf.size) return new Set();
  const config = store.withWrites(assembly.result);
  const isDisabled = (name: string): unknown =>
    services.get(name)?.switchable && readPath(config, [name, "enabled"]) === false;
  const off = new Set([...usersOf].flatMap(([need, users]) => (isDisabled(need) ? users : [])));
  for (const name of off) for (const user of usersOf.get(name) ?? []) off.add(user);
  return off;
}

interface ServiceTable {
  name: string;
  schema: TableSchema;
  /** Whether an earlier load has passed this schema. */
  wasChecked: boolean;
}

/**
 * Checks a service's table as the service will see it, with the program's own defaults and writes.
 * The config keeps the schema's input.
 */
export async function validateTable(
  assembly: Assembly,
  store: AppControl["config"],
  { name, schema, wasChecked }: ServiceTable,
): Promise<{ input: unknown; output: unknown }> {
  const seen = store.withWrites(assembly.result);
  const input = own(seen, name) ?? EMPTY;
  const result = await checkSchema(schema, input);
  if (!result.issues) return { input, output: result.value };
  // The program may have written a bad value since. That is no reason to refuse a load that leaves
  // the table as it is.
  const held = own(store.stored, name) ?? EMPTY;
  if (wasChecked && adopt(keepUnchanged(input, held), held) === held)
    return { input, output: undefined };

  const sourceOf = (path: Path): Source | undefined => {
    const value = readPath(seen, path);
    const isLoaded = isTable(value) || Object.is(value, readPath(assembly.result, path));
    return isLoaded ? assembly.sourceOf(path) : store.explain(path).source;
  };
  const issues = result.issues.map((issue) => ({ ...issue, path: [name, ...issue.path] }));
  assembly.addIssues(issues, sourceOf);
  return { input, output: undefined };
}
