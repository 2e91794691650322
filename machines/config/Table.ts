/** A plain object of settings. Every table inside a store is frozen. */
export type Table = Readonly<Record<string, unknown>>;

export const EMPTY: Table = Object.freeze({});

/**
 * Whether a value is a plain object, of this realm or another, with or without a prototype. A React
 * element is none: React changes its elements, so they are kept by reference as instances are.
 */
export function isTable(value: unknown): value is Table {
  if (typeof value !== "object" || value === null) return false;
  if (typeof (value as Table).$$typeof === "symbol") return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || !prototype || !Object.getPrototypeOf(prototype);
}

export function isList(value: unknown): value is readonly unknown[] {
  return Array.isArray(value);
}

export function pick(table: Table, keep: (name: string) => boolean): Table {
  return Object.freeze(Object.fromEntries(Object.entries(table).filter(([name]) => keep(name))));
}

/** An own property of any object. Inherited ones, such as `constructor`, are never settings. */
export function own(holder: unknown, name: PropertyKey): unknown {
  return typeof holder === "object" && holder !== null && Object.hasOwn(holder, name)
    ? (holder as Record<PropertyKey, unknown>)[name]
    : undefined;
}
