import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Draft } from "../../machines/config/applyWrite.js";
import type { Path } from "../../machines/config/keys.js";
import { merge } from "../../machines/config/merge.js";
import { isList, isTable, own } from "../../machines/config/Table.js";
import { SchemaPart, type Members } from "./SchemaPart.js";

/** What the default of a table has for one place in it. */
interface Default {
  value: unknown;
  /** Zod's `default()`, if the value comes from one. */
  from: Members | undefined;
}

/**
 * Copies a schema's input, since some validators fill in defaults in place. A validator uses a
 * table's default only if the whole table is absent, so here that default is laid beneath the table.
 *
 * The entries of Zod's `default()` are output already, and must not be transformed again. In the schema
 * that is returned they are the defaults of their own keys. Where that cannot be done, as in a record or
 * in Zod 3, `finish` puts them into the output.
 */
export function withTableDefaults(
  schema: StandardSchemaV1,
  input: unknown,
  isHidden?: (path: Path) => boolean,
): { schema: StandardSchemaV1; value: unknown; finish: (output: unknown) => unknown } {
  const root = SchemaPart.of(schema);
  const finished: [Path, unknown][] = [];

  function copy(value: unknown, part: SchemaPart, path: Path, outer?: Default): unknown {
    if (isList(value))
      return value.map((item, index) => copy(item, part.child(`${index}`), [...path, `${index}`]));
    if (!isTable(value)) return value;
    const defaults = part.makeDefault
      ? merge(outer?.value, [part.makeDefault()], true)
      : outer?.value;
    const from = outer?.value ? outer.from : part.outputDefault;
    const result: Draft = { ...value };
    for (const [name, entry] of isTable(defaults) ? Object.entries(defaults) : []) {
      if (own(value, name) !== undefined || isHidden?.([...path, name])) continue;
      if (!from || keepAsOutput(entry, [...path, name], from)) result[name] = entry;
    }
    for (const name of Object.keys(result)) {
      if (typeof result[name] !== "object") continue;
      const inner = { value: own(defaults, name), from };
      result[name] = copy(result[name], part.child(name), [...path, name], inner);
    }
    return result;
  }

  /** Sees that an entry of `default()` reaches the output as it is. Returns whether the input needs it too. */
  function keepAsOutput(entry: unknown, path: Path, from: Members): boolean {
    const parts = root.along(path);
    const [table, part] = parts.slice(-2) as [SchemaPart, SchemaPart];
    if (!part.transforms && typeof entry !== "object") return true;
    // The entries of a record or an array share one schema, which cannot have a default for each.
    if (from.clone && path.every((name, depth) => parts[depth]!.declares(name))) {
      const wrap = (innerType: Members): Members =>
        from.clone({ type: "default", innerType, defaultValue: entry });
      schema = wrapAt(schema, path, wrap) as StandardSchemaV1;
      return false;
    }
    finished.push([path, entry]);
    // A record can do without the entry, but a refinement may look for it.
    const isRecord = table.hasKeys && !table.declares(path.at(-1)!);
    return !(isRecord && isTransformed(entry, part));
  }

  const value = copy(input, root, []);
  const finish = (output: unknown): unknown =>
    finished.reduce((result, [path, entry]) => put(result, path, entry), output);
  return { schema, value, finish };
}

function isTransformed(value: unknown, part: SchemaPart): boolean {
  const entries = isTable(value) || isList(value) ? Object.entries(value) : [];
  return part.transforms || entries.some(([name, inner]) => isTransformed(inner, part.child(name)));
}

/** A copy of a Zod 4 schema, with another schema round the one at a path. */
function wrapAt(schema: Members, path: Path, wrap: (inner: Members) => Members): Members {
  const [name, ...rest] = path;
  if (name === undefined) return wrap(schema);
  const { def } = schema;
  if (def.shape) {
    const shape = { ...def.shape, [name]: wrapAt(def.shape[name], rest, wrap) };
    return schema.clone({ ...def, shape });
  }
  const member = def.innerType ? "innerType" : "in";
  return schema.clone({ ...def, [member]: wrapAt(def[member], path, wrap) });
}

/** Puts a value at a path, if its table is there. */
function put(holder: unknown, [name, ...rest]: Path, value: unknown): unknown {
  if (name === undefined) return value;
  if (!isList(holder) && !isTable(holder)) return holder;
  const child = put(own(holder, name), rest, value);
  return Object.assign(isList(holder) ? [] : {}, holder, { [name]: child });
}
