import type { ConfigWrite } from "../../machines/config/applyWrite.js";
import { diff, type Change } from "../../machines/config/diff.js";
import { parseKey } from "../../machines/config/keys.js";
import { isTable, own, type Table } from "../../machines/config/Table.js";
import type { ConfigLoad } from "../../machines/lifecycleTypes.js";

/** What a write changed. It looks only under the write's key, so a wide config costs nothing. */
export function changesOf(write: ConfigWrite | ConfigLoad, from: Table, to: Table): Change[] {
  if (from === to) return [];
  if (write.type === "config.load") return [{ path: [], before: from, after: to }];
  const path = write.type === "config.update" ? [] : parseKey(write.key);
  let [before, after]: unknown[] = [from, to];
  let depth = 0;
  for (; depth < path.length && isTable(before) && isTable(after); depth++) {
    before = own(before, path[depth]!);
    after = own(after, path[depth]!);
  }
  return diff(before, after, depth < path.length ? path.slice(0, depth) : path);
}
