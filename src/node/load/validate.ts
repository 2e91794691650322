import type { StandardSchemaV1 } from "@standard-schema/spec";
import { adopt } from "../../../machines/config/adopt.js";
import { assertTable } from "../../../machines/config/applyWrite.js";
import { formatKey, type Path } from "../../../machines/config/keys.js";
import { merge } from "../../../machines/config/merge.js";
import { readPath } from "../../../machines/config/paths.js";
import { isList, isTable, own, type Table } from "../../../machines/config/Table.js";
import type { Assembly } from "./Assembly.js";

/**
 * Runs a schema over the config, and takes its output. A reserved key is kept from a schema that
 * does not declare it, which might reject it, and whatever is stripped from one is put back.
 */
export async function validate(
  assembly: Assembly,
  schema: StandardSchemaV1,
  declared: readonly string[],
  reserved: ReadonlySet<string>,
  builtIn: Table,
): Promise<void> {
  const { config } = assembly;
  const run = async (input: Table) => schema["~standard"].validate(thaw(input));

  let input = pick(config, (name) => !reserved.has(name) || declared.includes(name));
  let result = await run(input);
  // A schema may require a key that is only built in, or that it could not tell us about.
  const faulted = new Set(result.issues?.map((issue) => pathOf(issue)[0]));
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

function complain(assembly: Assembly, issues: readonly StandardSchemaV1.Issue[]): void {
  const faulted = assembly.faulted();
  for (const issue of issues) {
    const path = pathOf(issue);
    // Zod reports unknown keys together, on their table. Each has a line of its own.
    const keys = own(issue, "keys");
    if (isList(keys) && keys.length) {
      for (const key of keys) assembly.complain([...path, String(key)], "Unrecognized key.");
    } else if (!faulted.has(formatKey(path))) {
      assembly.complain(path, withoutText(issue, readPath(assembly.config, path)));
    }
  }
}

/** Valibot quotes what it received, and any text may be a secret that no name gives away. */
function withoutText(issue: StandardSchemaV1.Issue, value: unknown): string {
  const isAboutKey = own(issue.path?.at(-1), "origin") === "key";
  return [value, !isAboutKey && own(issue, "input")]
    .filter((text) => typeof text === "string")
    .reduce((message, text) => message.replaceAll(`"${text}"`, "other text"), issue.message);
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
