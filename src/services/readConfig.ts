import type { StandardSchemaV1 } from "@standard-schema/spec";
import { formatKey } from "../../machines/config/keys.js";
import { EMPTY } from "../../machines/config/Table.js";
import type { AppView } from "../app/api/AppView.js";
import { checkSchema } from "../config/checkSchema.js";
import { invalidConfig } from "../config/invalidConfig.js";

/** A service's table as it is now. An absent table is an empty one. */
export function tableOf({ config }: AppView, name: string): unknown {
  return config.read([name]) ?? EMPTY;
}

/** What a schema makes of a service's table. Rejects with every problem, each with its source. */
export async function readConfig(
  view: AppView,
  name: string,
  schema: StandardSchemaV1,
  table: unknown,
): Promise<unknown> {
  const result = await checkSchema(schema, table);
  if (!result.issues) return result.value;
  const complaints = result.issues.map(({ path, message }) => ({
    key: formatKey([name, ...path]),
    message,
    source: view.config.explain([name, ...path]).source ?? view.config.explain([name]).source,
  }));
  throw invalidConfig(complaints, view.secrets.masker);
}
