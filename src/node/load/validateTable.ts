import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Path } from "../../../machines/config/keys.js";
import { readPath } from "../../../machines/config/paths.js";
import { EMPTY, isTable, own } from "../../../machines/config/Table.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { checkSchema } from "../../config/checkSchema.js";
import type { Source } from "../../config/Origins.js";
import type { Assembly } from "./Assembly.js";

/**
 * Checks a service's table as the service will see it, with the program's own defaults and writes.
 * The config keeps the schema's input.
 */
export async function validateTable(
  assembly: Assembly,
  store: AppControl["config"],
  [name, schema]: readonly [string, StandardSchemaV1],
): Promise<{ input: unknown; output: unknown }> {
  const seen = store.withWrites(assembly.result);
  const input = own(seen, name) ?? EMPTY;
  const result = await checkSchema(schema, input);
  if (!result.issues) return { input, output: result.value };

  const sourceOf = (path: Path): Source | undefined => {
    const value = readPath(seen, path);
    const isLoaded = isTable(value) || Object.is(value, readPath(assembly.result, path));
    return isLoaded ? assembly.sourceOf(path) : store.explain(path).source;
  };
  const issues = result.issues.map((issue) => ({ ...issue, path: [name, ...issue.path] }));
  assembly.addIssues(issues, sourceOf);
  return { input, output: undefined };
}
