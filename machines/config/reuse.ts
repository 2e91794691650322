import type { Path } from "./keys.js";
import { isList, isTable, own } from "./Table.js";

/** Whether the value that is held at a path may stand for a new one that is not the same object. */
type IsSame = (next: unknown, held: unknown, path: Path) => boolean | undefined;

/**
 * Swaps each part of an adopted value for the equal part of `held`, so that what did not change
 * keeps its identity. A key that holds undefined counts as absent.
 */
export function reuse<T>(next: T, held: unknown, isSame?: IsSame, path: Path = []): T {
  if (Object.is(next, held) || held === undefined) return next;
  const list = isList(next) && isList(held);
  if (!list && !(isTable(next) && isTable(held))) {
    return isSame?.(next, held, path) ? (held as T) : next;
  }
  let copy: Record<string, unknown> | undefined;
  let isEqual = list
    ? next.length === held.length
    : Object.keys(held).every((name) => own(held, name) === undefined || Object.hasOwn(next, name));
  for (const [name, child] of Object.entries(next)) {
    const old = own(held, name);
    if (Object.is(child, old)) continue;
    const kept: unknown = reuse(child, old, isSame, [...path, name]);
    isEqual &&= Object.is(kept, old);
    if (Object.is(kept, child)) continue;
    copy ??= Object.assign(list ? [] : {}, next) as Record<string, unknown>;
    copy[name] = kept;
  }
  return (isEqual ? held : copy ? Object.freeze(copy) : next) as T;
}

export function isEqual(one: unknown, other: unknown): boolean {
  return Object.is(reuse(one, other, isAlike), other);
}

/**
 * Compares dates, URLs, patterns, Sets, Maps and bytes by content, since each load makes them
 * afresh. Undefined for any other object, whose content cannot be seen.
 */
export function isAlike(one: unknown, other: unknown): boolean | undefined {
  if (Object(one) !== one || Object(one).constructor !== Object(other).constructor) return false;
  const content = contentOf(one);
  return content && isEqual(content, contentOf(other));
}

function contentOf(value: unknown): unknown[] | undefined {
  if (value instanceof Date) return [value.toJSON()];
  if (value instanceof URL || value instanceof RegExp) return [String(value)];
  if (value instanceof Set || value instanceof Map) return [...value];
  if (!ArrayBuffer.isView(value)) return undefined;
  return [new Uint8Array(value.buffer, value.byteOffset, value.byteLength).join()];
}
