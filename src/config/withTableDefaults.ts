import type { Path } from "../../machines/config/keys.js";
import { merge } from "../../machines/config/merge.js";
import { isList, isTable, own, type Table } from "../../machines/config/Table.js";
import { SchemaPart } from "./SchemaPart.js";

/**
 * Copies a schema's input, since some validators fill in defaults in place. A validator uses a
 * table's default only if the whole table is absent, so here that default is laid beneath the table.
 * `finish` takes the schema's output, and undoes any second transform of a default's entries.
 */
export function withTableDefaults(
  schema: unknown,
  input: unknown,
  isHidden?: (path: Path) => boolean,
): { value: unknown; finish: (output: unknown) => unknown } {
  const finished: [Path, unknown][] = [];

  /** `outer` is what the default of a table further up has for this place. */
  function copy(
    value: unknown,
    part: SchemaPart,
    path: Path,
    outer?: unknown,
    isOutput?: boolean,
  ): unknown {
    if (isList(value))
      return value.map((item, index) => copy(item, part.child(`${index}`), [...path, `${index}`]));
    if (!isTable(value)) return value;
    const defaults = merge(outer, [part.makeDefault?.() ?? outer], true) as Table | undefined;
    isOutput = outer ? isOutput : part.isDefaultOutput;
    const result: Record<string, unknown> = { ...value };
    for (const name of isTable(defaults) ? Object.keys(defaults) : []) {
      const entry = defaults![name];
      if (own(value, name) !== undefined || isHidden?.([...path, name])) continue;
      result[name] = entry;
      const mayChange = typeof entry === "object" || part.child(name).transforms;
      if (isOutput && mayChange) finished.push([[...path, name], entry]);
    }
    for (const [name, child] of Object.entries(result)) {
      if (typeof child !== "object") continue;
      result[name] = copy(child, part.child(name), [...path, name], own(defaults, name), isOutput);
    }
    return result;
  }

  return {
    value: copy(input, SchemaPart.of(schema), []),
    finish: (output) =>
      finished.reduce((result, [path, entry]) => put(result, path, entry), output),
  };
}

/** Replaces the value at a path, if there is one. */
function put(holder: unknown, [name, ...rest]: Path, value: unknown): unknown {
  if (name === undefined) return value;
  const child = own(holder, name);
  if (child === undefined || !(isList(holder) || isTable(holder))) return holder;
  return Object.assign(isList(holder) ? [] : {}, holder, { [name]: put(child, rest, value) });
}
