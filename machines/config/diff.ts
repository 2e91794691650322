import type { Path } from "./keys.js";
import { isTable, own } from "./Table.js";

/** One value that differs. Undefined stands for a key that is absent. */
export interface Change {
  path: Path;
  before: unknown;
  after: unknown;
}

/** Lists what differs between two adopted values. Tables are entered; arrays count as one value. */
export function diff(
  before: unknown,
  after: unknown,
  path: Path = [],
  changes: Change[] = [],
): Change[] {
  if (Object.is(before, after)) return changes;
  if (isTable(before) && isTable(after)) {
    for (const name of Object.keys(before)) {
      const is = own(after, name);
      if (before[name] !== is) diff(before[name], is, [...path, name], changes);
    }
    for (const name of Object.keys(after)) {
      if (!Object.hasOwn(before, name)) diff(undefined, after[name], [...path, name], changes);
    }
  } else {
    changes.push({ path, before, after });
  }
  return changes;
}
