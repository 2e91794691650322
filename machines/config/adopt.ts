import { AppcoreError } from "../AppcoreError.js";
import { checkPath, formatKey, MAX_DEPTH, type Path } from "./keys.js";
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

  const names = list ? Array.from(value.keys(), String) : Object.keys(value);
  const old = (list ? isList(previous) : isTable(previous)) ? (previous as object) : undefined;
  const result = (list ? [] : {}) as Record<string, unknown>;
  let same = old !== undefined && Object.keys(old).length === names.length;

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
