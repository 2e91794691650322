import type { Json, JsonTable } from "./StreamEvent.js";

/** Applies one side of a change to a config, in place. Undefined removes the key. */
export function putJson(config: JsonTable, path: readonly string[], value: Json | undefined): void {
  let table = config;
  for (const part of path.slice(0, -1)) table = table[part] as JsonTable;
  if (value === undefined) delete table[path.at(-1)!];
  else table[path.at(-1)!] = structuredClone(value);
}
