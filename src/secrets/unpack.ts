import { isList, isTable } from "../../machines/config/Table.js";

/**
 * Opens one level of any value into something that can be shown: a table, an array, a date or a
 * primitive. It calls no getter, because looking must change nothing.
 */
export function unpack(value: unknown): unknown {
  if (typeof value === "function") return `[Function ${value.name}]`;
  if (typeof value === "symbol" || value instanceof URL || value instanceof RegExp) {
    return value.toString();
  }
  if (typeof value !== "object" || !value || value instanceof Date) return value;
  if (isList(value) || (isTable(value) && Object.isFrozen(value))) return value;
  if (ArrayBuffer.isView(value)) return `[${value.byteLength} bytes]`;
  if (value instanceof Set) return [...value];
  if (value instanceof Map) return Object.fromEntries([...value].map(([k, v]) => [String(k), v]));

  const fields = Object.fromEntries(
    Object.entries(Object.getOwnPropertyDescriptors(value))
      .filter(([, field]) => field.enumerable)
      .map(([name, field]) => [name, field.value as unknown]),
  );
  if (!isError(value)) return fields;
  const { name, message, stack, cause, errors } = value as AggregateError;
  return { name, message, stack, cause, errors, ...fields };
}

/** True for errors of other realms too. */
export function isError(value: unknown): value is Error {
  return value instanceof Error || Object.prototype.toString.call(value) === "[object Error]";
}
