import type { StandardSchemaV1 } from "@standard-schema/spec";
import { adopt } from "../../../machines/config/adopt.js";
import { assertTable } from "../../../machines/config/applyWrite.js";
import { formatKey, type Path } from "../../../machines/config/keys.js";
import { merge } from "../../../machines/config/merge.js";
import { readPath } from "../../../machines/config/paths.js";
import { isList, isTable, own, type Table } from "../../../machines/config/Table.js";
import type { Assembly } from "./Assembly.js";

/**
 * Runs a schema over the config, and takes its output. Reserved keys are kept from the schema,
 * which might reject them, unless it shows that it knows one by demanding or defaulting it.
 */
export async function validate(
  assembly: Assembly,
  schema: StandardSchemaV1,
  reserved: ReadonlySet<string>,
  builtIn: Table,
): Promise<void> {
  const { config } = assembly;
  const ours = pick(config, (name) => reserved.has(name));
  const theirs = pick(config, (name) => !reserved.has(name));
  const run = async (input: Table) => schema["~standard"].validate(thaw(input));

  let result = await run(theirs);
  const { issues } = result;
  const mentioned =
    issues?.map((issue) => pathOf(issue)[0]) ?? Object.keys(own(result, "value") ?? {});
  const known = pick(
    { ...builtIn, ...ours },
    (name) => reserved.has(name) && mentioned.includes(name),
  );
  if (Object.keys(known).length) result = await run({ ...theirs, ...known });

  if (result.issues) {
    const faulted = assembly.faulted();
    for (const issue of result.issues) {
      for (const path of pathsOf(issue)) {
        if (faulted.has(formatKey(path))) continue;
        assembly.complain(path, withoutValue(issue.message, readPath(config, path)));
      }
    }
    return;
  }
  assertTable(result.value);
  assembly.config = adopt(merge(ours, [adopt(result.value)]), config);
}

function pick(table: Table, keep: (name: string) => boolean): Table {
  return Object.fromEntries(Object.entries(table).filter(([name]) => keep(name)));
}

/** Some validators fill in defaults in place. */
function thaw(value: unknown): unknown {
  if (isList(value)) return value.map(thaw);
  if (!isTable(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, child]) => [name, thaw(child)]));
}

function pathOf(issue: StandardSchemaV1.Issue): Path {
  return Array.from(issue.path ?? [], (part) => String(typeof part === "object" ? part.key : part));
}

/** Zod reports unknown keys on their table, and lists them beside. Each has a line of its own. */
function pathsOf(issue: StandardSchemaV1.Issue): Path[] {
  const keys = own(issue, "keys");
  const path = pathOf(issue);
  return isList(keys) && keys.length ? keys.map((key) => [...path, String(key)]) : [path];
}

/** Valibot quotes what it received, and any text may be a secret that no name gives away. */
function withoutValue(message: string, value: unknown): string {
  return typeof value === "string" ? message.replaceAll(`"${value}"`, "other text") : message;
}
