import type { StandardSchemaV1 } from "@standard-schema/spec";
import { adopt } from "../../../machines/config/adopt.js";
import type { Path } from "../../../machines/config/keys.js";
import { readPath } from "../../../machines/config/paths.js";
import { EMPTY, isTable, own } from "../../../machines/config/Table.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { checkSchema } from "../../config/checkSchema.js";
import type { Source } from "../../config/Origins.js";
import type { Assembly } from "./Assembly.js";
import { keepUnchanged } from "./keepUnchanged.js";

interface ServiceTable {
  name: string;
  schema: StandardSchemaV1;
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
