import { isList, isTable, own } from "../../../machines/config/Table.js";
import type { Json, JsonTable } from "./StreamEvent.js";

/** Applies one side of a change to a config, in place. Undefined removes the key. */
export function putJson(config: JsonTable, path: readonly string[], value: Json | undefined): void {
  let table = config;
  for (const part of path.slice(0, -1)) {
    // Two keys that are URLs can look alike once masked, so a parent may be missing.
    const inner = own(table, part);
    if (!isTable(inner) && !isList(inner)) table[part] = {};
    table = table[part] as JsonTable;
  }
  if (value === undefined) delete table[path.at(-1)!];
  else table[path.at(-1)!] = copyJson(value);
}

/** Not `structuredClone`, which jsdom lacks. */
export function copyJson<Value extends Json>(value: Value): Value {
  return typeof value === "object" ? (JSON.parse(JSON.stringify(value)) as Value) : value;
}
