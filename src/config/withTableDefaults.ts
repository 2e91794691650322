import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Draft } from "../../machines/config/applyWrite.js";
import type { Path } from "../../machines/config/keys.js";
import { merge } from "../../machines/config/merge.js";
import { isList, isTable, own } from "../../machines/config/Table.js";
import { SchemaPart, type Members } from "./SchemaPart.js";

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
  const finished: [Path, unknown][] = [];

  /** `outer` is what the default of a table further up has for this place, and `from` is its `default()`. */
  function copy(
    value: unknown,
    part: SchemaPart,
    path: Path,
    outer?: unknown,
    from?: Members,
  ): unknown {
    if (isList(value))
      return value.map((item, index) => copy(item, part.child(`${index}`), [...path, `${index}`]));
    if (!isTable(value)) return value;
    const defaults = part.makeDefault ? merge(outer, [part.makeDefault()], true) : outer;
    if (!outer) from = part.outputDefault;
    const result: Draft = { ...value };
    for (const [name, entry] of isTable(defaults) ? Object.entries(defaults) : []) {
      const key = [...path, name];
      if (own(value, name) !== undefined || isHidden?.(key)) continue;
      const { transforms } = part.child(name);
      if (!from || !(transforms || typeof entry === "object")) {
        result[name] = entry;
      } else if (part.declares(name) && from.clone) {
        const wrap = (innerType: Members): Members =>
          from.clone({ type: "default", innerType, defaultValue: entry });
        schema = wrapAt(schema, key, wrap) as StandardSchemaV1;
      } else {
        // Only a record can do without the entry.
        if (part.declares(name) || !part.hasKeys) result[name] = entry;
        finished.push([key, entry]);
      }
    }
    for (const name of Object.keys(result)) {
      if (typeof result[name] !== "object") continue;
      result[name] = copy(
        result[name],
        part.child(name),
        [...path, name],
        own(defaults, name),
        from,
      );
    }
    return result;
  }

  const value = copy(input, SchemaPart.of(schema), []);
  const finish = (output: unknown): unknown =>
    finished.reduce((result, [path, entry]) => put(result, path, entry), output);
  return { schema, value, finish };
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
  const wrapped = ["innerType", "in"].find((member) => def[member]);
  const member = wrapped ?? (def.element ? "element" : "valueType");
  return schema.clone({ ...def, [member]: wrapAt(def[member], wrapped ? path : rest, wrap) });
}

/** Puts a value at a path, if its table is there. */
function put(holder: unknown, [name, ...rest]: Path, value: unknown): unknown {
  if (name === undefined) return value;
  if (!isList(holder) && !isTable(holder)) return holder;
  const child = put(own(holder, name), rest, value);
  return Object.assign(isList(holder) ? [] : {}, holder, { [name]: child });
}
