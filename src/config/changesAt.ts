import { diff, type Change } from "../../machines/config/diff.js";
import type { Path } from "../../machines/config/keys.js";
import { isList, isTable, own, type Table } from "../../machines/config/Table.js";

/**
 * What a write changed. It looks only under the write's key, so a wide config costs nothing. A
 * change to one item of an array is told as that, so that the history holds no copy of the rest.
 */
export function changesAt(path: Path, from: Table, to: Table): Change[] {
  let before: unknown = from;
  let after: unknown = to;
  let depth = 0;
  for (; depth < path.length; depth++) {
    const name = path[depth]!;
    if (!(isTable(before) && isTable(after)) && !isItemAlone(before, after, +name)) break;
    before = own(before, name);
    after = own(after, name);
  }
  const changes = diff(before, after, depth < path.length ? path.slice(0, depth) : path);
  return typeof after === "object" ? changes.flatMap(byItem) : changes;
}

function byItem(change: Change): Change[] {
  const { path, before, after } = change;
  if (!isList(before) || !isList(after)) return [change];
  const differs = (item: unknown, index: number): boolean => !Object.is(item, before[index]);
  const index = after.findIndex(differs);
  if (!isItemAlone(before, after, index) || index !== after.findLastIndex(differs)) return [change];
  return diff(before[index], after[index], [...path, `${index}`]).flatMap(byItem);
}

/** Whether an item was replaced, and can be masked without its neighbours. One after "--token" cannot. */
function isItemAlone(before: unknown, after: unknown, index: number): boolean {
  if (!isList(before) || !isList(after) || before.length !== after.length) return false;
  const isFlag = (item: unknown): boolean => typeof item === "string" && item[0] === "-";
  const versions = [before[index], after[index]];
  return !versions.includes(undefined) && !versions.some(isFlag) && !isFlag(after[index - 1]);
}
