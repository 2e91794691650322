import { formatKey, type Path } from "../../machines/config/keys.js";
import { merge } from "../../machines/config/merge.js";
import { readPath } from "../../machines/config/paths.js";
import { isList, isTable } from "../../machines/config/Table.js";
import { copyJson, putJson } from "../../src/inspect/stream/putJson.js";
import type { ConfigChange, JsonTable } from "../../src/inspect/stream/StreamEvent.js";
import type { AppRecord } from "./AppRecord.js";
import { isFlat, isFound } from "./wording.js";

export interface ConfigRow {
  key: string;
  path: Path;
  /** Undefined for a key that has been removed. */
  value: unknown;
  branch: boolean;
  builtIn: boolean;
  /** Whether it, or a table it lies in, has changed. `before` is known only for itself. */
  changed: boolean;
  before: unknown;
  parent: ConfigRow | undefined;
}

export interface ConfigFilter {
  search: string;
  changedOnly: boolean;
  collapsed: ReadonlySet<string>;
}

/** Every row of an app's config tree, in order, just after the entry `seq`. */
export function configRows(app: AppRecord, seq: number): ConfigRow[] {
  const { config, changes } = replay(app, seq);
  const removed = new Map<string, string[]>();
  for (const { path, after } of changes.values()) {
    if (after !== undefined) continue;
    const table = formatKey(path.slice(0, -1));
    if (!removed.get(table)?.push(path.at(-1)!)) removed.set(table, [path.at(-1)!]);
  }

  const rows: ConfigRow[] = [];
  function list(holder: object, parent: ConfigRow | undefined): void {
    const values = new Map<string, unknown>(Object.entries(holder));
    for (const name of removed.get(parent?.key ?? "") ?? []) values.set(name, values.get(name));
    for (const [name, value] of values) {
      const path = [...(parent?.path ?? []), name];
      const key = formatKey(path);
      const branch = isList(value) ? !isFlat(value) : isTable(value);
      const builtIn = value !== undefined && readPath(config, path) === undefined;
      const change = changes.get(key);
      const changed = change !== undefined || parent?.changed === true;
      const row = { key, path, value, branch, builtIn, changed, before: change?.before, parent };
      rows.push(row);
      if (branch) list(value as object, row);
    }
  }
  list(merge(config, [app.builtIn], true), undefined);
  return rows;
}

/** The rows to show. A search opens every table that leads to a match. */
export function filterRows(rows: ConfigRow[], filter: ConfigFilter): ConfigRow[] {
  const { search, changedOnly, collapsed } = filter;
  const matches = ({ path, key, value, branch }: ConfigRow): boolean =>
    isFound(search, `${key}\n${path.join(".")}\n${branch ? "" : String(value)}`);

  const wanted = new Set<ConfigRow | undefined>();
  for (const row of rows) {
    if ((changedOnly && !row.changed) || (search && !matches(row))) continue;
    for (let up: ConfigRow | undefined = row; up && !wanted.has(up); up = up.parent) wanted.add(up);
  }
  const open = new Set<ConfigRow | undefined>([undefined]);
  return rows.filter((row) => {
    if (!wanted.has(row) || !open.has(row.parent)) return false;
    if (row.branch && !collapsed.has(row.key)) open.add(row);
    return true;
  });
}

/**
 * The config just after the entry `seq`, and the changes to mark in it. A selected write shows its own.
 * Otherwise all so far show, except keys that were added during the start, since that would be every key.
 */
function replay({ writes, startEnd }: AppRecord, seq: number) {
  let config: JsonTable = {};
  const changes = new Map<string, ConfigChange>();
  for (const write of writes.filter((one) => one.seq <= seq)) {
    if (write.seq === seq) changes.clear();
    if (write.type === "gap") config = copyJson(write.config);
    const isLate = write.seq === seq || write.seq > (startEnd?.seq ?? Infinity);
    for (const change of write.type === "config" ? write.changes : []) {
      putJson(config, change.path, change.after);
      if (isLate || change.before !== undefined) changes.set(formatKey(change.path), change);
    }
  }
  return { config, changes };
}
