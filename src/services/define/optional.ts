import type { StandardSchemaV1 } from "@standard-schema/spec";
import { AppcoreError } from "../../../machines/AppcoreError.js";
import { isTable, own } from "../../../machines/config/Table.js";
import { needsOf, ordersStart, reach, type Node } from "../../app/base/Graph.js";
import { runSchema } from "../../config/checkSchema.js";
import type { TableSchema } from "../../config/ConfigLoader.js";

/** A table as an optional service's own schema sees it. A bad `enabled` stays, to be refused. */
export function withoutSwitch(table: unknown): unknown {
  if (!isTable(table) || typeof table.enabled !== "boolean") return table;
  return Object.fromEntries(Object.entries(table).filter(([key]) => key !== "enabled"));
}

/** The schema of an optional service's table: `enabled`, and its own schema unless it is off. */
export function switchableSchema(
  schema: StandardSchemaV1 | undefined,
  waitsFor: readonly string[],
): TableSchema {
  async function validate(table: unknown): Promise<StandardSchemaV1.Result<unknown>> {
    const enabled = own(table, "enabled");
    if (enabled !== undefined && typeof enabled !== "boolean") {
      return { issues: [{ path: ["enabled"], message: "Expected true or false." }] };
    }
    if (enabled === false || !schema) return { value: table };
    const result = await runSchema(schema, withoutSwitch(table));
    if (result.issues || !enabled || !isTable(result.value)) return result;
    return { value: { ...result.value, enabled } };
  }
  return {
    "~standard": { version: 1, vendor: "appcore", validate },
    switchable: { schema, waitsFor },
  };
}

/** For a plugin, or a service that is not optional, that would wait for an optional service. */
export function cannotWait(kind: "Plugin" | "Service", name: string, need: string): AppcoreError {
  const waysOut =
    kind === "Service"
      ? "Make it optional too, or use wants instead."
      : "Make it an optional service too, or a service that uses wants.";
  return new AppcoreError(
    "APPCORE_INVALID_PLUGIN",
    `${kind} "${name}" cannot wait for the optional service "${need}", since the app must start without that. ${waysOut}`,
  );
}

/** The error for an optional service that waits for a plugin which is missing, or for itself. */
export function explainEndlessWait(
  node: Node,
  plugins: ReadonlyMap<string, unknown>,
): AppcoreError | undefined {
  const missing = node.unmetNames.find((need) => !plugins.has(need));
  if (missing) {
    const message = `Service "${node.name}" waits for "${missing}", which no plugin supplies.`;
    return new AppcoreError("APPCORE_MISSING_PLUGIN", message);
  }
  const awaitedBy = (user: Node): Node[] => needsOf(user, ordersStart);
  if (!reach(awaitedBy(node), awaitedBy).has(node)) return undefined;
  const message = `Service "${node.name}" waits for itself, through its after.`;
  return new AppcoreError("APPCORE_PLUGIN_CYCLE", message);
}
