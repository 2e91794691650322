import { isIndex, type Path } from "./keys.js";
import { isList, isTable, own, type Table } from "./Table.js";

/** The value at a path, or undefined. Copies nothing. */
export function readPath(root: unknown, path: Path): unknown {
  let value = root;
  for (const part of path) value = own(value, part);
  return value;
}

/**
 * Follows a path for as long as tables and arrays can hold it. `depth` is the number of parts
 * followed and `value` is what stands there: the thing that a write to the path would replace.
 */
export function locate(root: Table, path: Path): { depth: number; value: unknown } {
  let value: unknown = root;
  let depth = 0;
  for (const part of path) {
    if (!isTable(value) && !(isList(value) && isIndex(part))) break;
    value = own(value, part);
    depth++;
  }
  return { depth, value };
}

/** Wraps a value in one frozen table for each part of the path. */
export function nest(path: Path, value: unknown): unknown {
  return path.reduceRight((inner, part) => Object.freeze({ [part]: inner }), value);
}
