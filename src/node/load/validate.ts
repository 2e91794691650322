import { isEqual } from "../../../machines/config/reuse.js";
import { EMPTY, own, type Table } from "../../../machines/config/Table.js";
import { checkSchema } from "../../config/checkSchema.js";
import type { ServiceTables, TableSchema } from "../../config/ConfigLoader.js";
import type { Validation } from "../sources/env/unknownKeys.js";
import type { Assembly } from "./Assembly.js";

/** The optional services that are switched off, and those that wait for one of them. */
export function servicesThatAreOff(config: Table, services: ServiceTables): Set<string> {
  const usersOf = new Map<string, string[]>();
  const off = new Set<string>();
  for (const [name, schema] of services) {
    if (schema?.switchable && own(own(config, name), "enabled") === false) off.add(name);
    for (const need of schema?.switchable?.waitsFor ?? []) {
      if (!usersOf.has(need)) usersOf.set(need, []);
      usersOf.get(need)!.push(name);
    }
  }
  for (const name of off) for (const user of usersOf.get(name) ?? []) off.add(user);
  return off;
}

interface ServiceTable {
  name: string;
  schema: TableSchema;
  /** The config as the service would see it. */
  config: Table;
  /** The app's present config, if an earlier load has passed this schema. */
  passed: Table | undefined;
}

/** Checks a service's table. The config keeps the schema's input. */
export async function validateTable(
  assembly: Assembly,
  { name, schema, config, passed }: ServiceTable,
): Promise<Validation> {
  const input = own(config, name) ?? EMPTY;
  const result = await checkSchema(schema, input);
  if (!result.issues) return { path: [name], input, output: result.value };
  // The program may have written a bad value since. That is no reason to refuse a load that leaves
  // the table as it is.
  if (!passed || !isEqual(input, own(passed, name) ?? EMPTY)) {
    assembly.addIssues(result.issues.map((issue) => ({ ...issue, path: [name, ...issue.path] })));
  }
  return { path: [name], input, output: undefined };
}
