import { isTable, type Table } from "../../../../machines/config/Table.js";
import { nearestKey } from "../../../config/nearestKey.js";
import type { Shape } from "../../sources/env/Shape.js";
import type { Suspect } from "./Suspect.js";
import type { Validation } from "./Validation.js";

/** Tables such as `[stroe]`, whose name is close to a service's and whose keys are all that service's. */
export function* misspelledTables(
  config: Table,
  shape: Shape,
  validations: readonly Validation[],
): Iterable<Suspect> {
  const services = validations.flatMap(({ path }) => path);
  if (!services.length) return;
  for (const [name, table] of Object.entries(config)) {
    const meant = isTable(table) && !shape.declares(name) && nearestKey(name, services);
    if (!meant) continue;
    const keys = Object.keys(table);
    const declared = shape.child(meant);
    if (keys.length && keys.every((key) => declared.declares(key))) {
      const [key] = keys as [string];
      yield { path: [name, key], effect: "No service reads this table.", meant: [meant, key] };
    }
  }
}
