import { isTable, own } from "./Table.js";

/**
 * The one merge. Lays adopted values over `base` in order: tables merge deeply, and anything else
 * replaces. With `keep`, a value already there stays, so the layers only fill gaps.
 * What does not change keeps its identity, and each table is copied once however many layers come.
 */
export function merge<T>(base: T, layers: readonly T[], keep = false): T {
  const copies = new Set<unknown>();

  function lay(under: unknown, over: unknown): unknown {
    if (!isTable(under) || !isTable(over)) return keep && under !== undefined ? under : over;
    if (under === over) return under;
    let result = under as Record<string, unknown>;
    for (const name of Object.keys(over)) {
      const before = own(under, name);
      const after = lay(before, over[name]);
      if (Object.is(before, after)) continue;
      if (!copies.has(result)) copies.add((result = { ...result }));
      if (after === undefined) delete result[name];
      else result[name] = after;
    }
    return result;
  }

  const merged = layers.reduce<unknown>(lay, base);
  for (const table of copies) Object.freeze(table);
  return merged as T;
}
