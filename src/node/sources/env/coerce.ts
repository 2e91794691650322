import { AppcoreError } from "../../../../machines/AppcoreError.js";
import { isList, isTable, own } from "../../../../machines/config/Table.js";
import { parseToml } from "../toml/parseToml.js";
import type { Shape } from "./Shape.js";

/** Gives undefined for a text that is not of its type. */
type Reader = (text: string, present: unknown, shape: Shape) => unknown;

const INTEGER = /^[+-]?\d+$/;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

const readNumber: Reader = (text) => {
  if (INTEGER.test(text) && !Number.isSafeInteger(Number(text))) return BigInt(text);
  return DECIMAL.test(text)
    ? Number(text)
    : only(literal(text), (value) => typeof value === "number");
};

const TYPES: Record<string, [expectation: string, read: Reader]> = {
  boolean: [
    "a boolean: true, false, 1, 0, yes, no, on or off",
    (text) =>
      /^(true|1|yes|on)$/i.test(text) ? true : /^(false|0|no|off)$/i.test(text) ? false : undefined,
  ],
  number: ["a number", readNumber],
  bigint: ["a whole number", (text) => (INTEGER.test(text) ? BigInt(text) : undefined)],
  date: [
    "a date or time, as in TOML",
    (text) => only(literal(text), (value) => value instanceof Date),
  ],
  object: ["a table, as JSON or inline TOML", (text) => only(literal(text), isTable)],
  array: [
    "an array: JSON, TOML, or items with commas between them",
    (text, present, shape) => {
      if (/^\[(\s*["'[{]|.*]$)/s.test(text)) return only(literal(text), isList);
      const items = text ? text.split(",") : [];
      return items.map((item, index) =>
        coerce(item.trim(), modelItem(present, index), shape.child(String(index))),
      );
    },
  ],
};

/** Reads text as the type of the value it overrides, or the schema's. With neither it stays text. */
export function coerce(text: string, present: unknown, shape: Shape): unknown {
  const offered = shape.types(text);
  const current = typeOf(present);
  const types = current && (!offered.length || offered.includes(current)) ? [current] : offered;
  if (!types.length || types.some((type) => !TYPES[type])) return text;

  for (const type of types) {
    const value = TYPES[type]![1](text.trim(), present, shape);
    if (value !== undefined) return value;
  }
  const expectations = new Set(types.map((type) => TYPES[type]![0]));
  throw new AppcoreError(
    "APPCORE_INVALID_OVERRIDE",
    `Expected ${[...expectations].join(", or ")}.`,
  );
}

/** The item that gives another its type: the one it replaces or, for a new one, the first. */
export function modelItem(list: unknown, index: number | string): unknown {
  return own(list, index) ?? own(list, 0);
}

function typeOf(value: unknown): string | undefined {
  if (isList(value)) return "array";
  if (value instanceof Date) return "date";
  return isTable(value) || (value !== undefined && typeof value !== "object")
    ? typeof value
    : undefined;
}

/** A text as one TOML or JSON value, and nothing else. A comment would swallow the bracket. */
function literal(text: string): unknown {
  try {
    const { list, ...more } = parseToml(`list = [${text}, 0]`, "").data;
    return own(list, "length") === 2 && !Object.keys(more).length ? own(list, 0) : undefined;
  } catch {
    try {
      return JSON.parse(text);
    } catch {
      return undefined;
    }
  }
}

function only(value: unknown, test: (value: unknown) => boolean): unknown {
  return test(value) ? value : undefined;
}
