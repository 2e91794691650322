import { AppcoreError } from "../AppcoreError.js";
import { checkPath, farPastTheEnd, formatKey, MAX_DEPTH, MAX_GAP, type Path } from "./keys.js";
import { isList, isTable, own } from "./Table.js";

/**
 * The one door into a store: returns a frozen copy of plain data, and keeps anything else by
 * reference. Parts equal to those of `previous`, which must be adopted itself, keep its identity.
 * Throws on `__proto__`, on a cycle and on nesting past the limit, counted from `at`.
 */
export function adopt<T>(value: T, previous?: unknown, at: Path = []): T {
  return typeof value === "object" ? (copy(value, previous, [...at], []) as T) : value;
}

function copy(value: unknown, previous: unknown, path: string[], parents: unknown[]): unknown {
  const list = isList(value);
  if (value === previous || !(list || isTable(value))) return value;
  if (parents.includes(value)) {
    const key = formatKey(path);
    throw new AppcoreError("APPCORE_CYCLIC_DATA", `The value at ${key} contains itself.`, { key });
  }

  const names = list ? indexesOf(value, path) : Object.keys(value);
  const old = (list ? isList(previous) : isTable(previous)) ? (previous as object) : undefined;
  const result = (list ? [] : {}) as Record<string, unknown>;
  let same = old !== undefined && (isList(old) ? old : Object.keys(old)).length === names.length;

  parents.push(value);
  for (const name of names) {
    if (name === "__proto__" || path.length >= MAX_DEPTH) checkPath([...path, name]);
    let child = (value as typeof result)[name];
    if (typeof child === "object") {
      path.push(name);
      child = copy(child, own(old, name), path, parents);
      path.pop();
    }
    result[name] = child;
    same &&= Object.hasOwn(old!, name) && Object.is(child, own(old, name));
  }
  parents.pop();
  return same ? old : Object.freeze(result);
}

function indexesOf(list: readonly unknown[], path: Path): string[] {
  const indexes: string[] = [];
  for (let index = 0, gap = 0; index < list.length; index++) {
    gap = index in list ? 0 : gap + 1;
    if (gap > MAX_GAP) throw farPastTheEnd([...path, String(list.length - 1)]);
    indexes.push(String(index));
  }
  return indexes;
}
