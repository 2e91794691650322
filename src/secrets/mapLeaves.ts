import type { Path } from "../../machines/config/keys.js";
import { isList, isTable } from "../../machines/config/Table.js";
import { unpack } from "./unpack.js";

/** A live object, such as a socket, leads to half the process. Only this many are opened. */
const OBJECT_BUDGET = 200;

/** A value that has no parts. */
export interface Leaf {
  value: unknown;
  path: Path;
  /** The table, array or object that has it. Undefined if the whole value is one leaf. */
  holder: unknown;
}

/** Copies any value as plain data, mapping its leaves and its keys. It never throws. */
export function mapLeaves(
  root: unknown,
  at: Path,
  leaf: (leaf: Leaf) => unknown,
  key: (name: string) => string,
): unknown {
  /** `outer` is the budget of the live object that the value is part of, if it is part of one. */
  function visit(
    value: unknown,
    path: Path,
    parents: unknown[],
    outer?: { left: number },
  ): unknown {
    if (parents.includes(value)) return "[Circular]";
    try {
      const plain = unpack(value);
      if (!isList(plain) && !isTable(plain))
        return leaf({ value: plain, path, holder: parents.at(-1) });
      // The store's own data is frozen, and has limits of its own.
      const isStored = plain === value && Object.isFrozen(value);
      const budget = outer ?? (isStored ? undefined : { left: OBJECT_BUDGET });
      if (budget && budget.left-- <= 0) return "[…]";
      const inner = [...parents, value];
      const entries = Object.entries(plain).map(
        ([name, child]) => [key(name), visit(child, [...path, name], inner, budget)] as const,
      );
      return isList(plain)
        ? entries.map(([, child]) => child ?? null)
        : Object.fromEntries(entries.filter(([, child]) => child !== undefined));
    } catch {
      return "[Unreadable]";
    }
  }
  return visit(root, at, []);
}

/** The leaves of any value, in order. */
export function leavesOf(root: unknown, at: Path = []): Leaf[] {
  const leaves: Leaf[] = [];
  mapLeaves(root, at, (leaf) => leaves.push(leaf), String);
  return leaves;
}
