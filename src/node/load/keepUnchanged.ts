import { isDeepStrictEqual } from "node:util";
import { isList, isTable, own } from "../../../machines/config/Table.js";

/**
 * Swaps each date, URL, pattern, Set or Map in a reloaded config for the equal one that the app holds.
 * They are made afresh at every load, and would otherwise count as changes.
 */
export function keepUnchanged(next: unknown, held: unknown): unknown {
  if (next === held || held === undefined) return next;
  if (isList(next)) return next.map((item, index) => keepUnchanged(item, own(held, index)));
  if (isTable(next)) {
    const entries = Object.entries(next);
    return Object.fromEntries(
      entries.map(([name, child]) => [name, keepUnchanged(child, own(held, name))]),
    );
  }
  if (next instanceof Set || next instanceof Map)
    return isDeepStrictEqual(next, held) ? held : next;
  const spelling = spell(next);
  return spelling !== undefined && spelling === spell(held) ? held : next;
}

function spell(value: unknown): string | undefined {
  if (value instanceof Date) return value.toJSON();
  return value instanceof URL || value instanceof RegExp ? value.toString() : undefined;
}
