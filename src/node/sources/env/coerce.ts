import { AppcoreError } from "../../../../machines/AppcoreError.js";
import { isList, isTable, own } from "../../../../machines/config/Table.js";
import { parseDuration } from "../../../../machines/timeouts.js";
import { parseToml } from "../toml/parseToml.js";
import { Shape } from "./Shape.js";
import { accepts, needsType, readsTextBetter, refuses, type TextReader } from "./textReaders.js";

/** Gives undefined for a text that is not of its type. An array comes as a promise. */
type Parser = (text: string, present: unknown, shape: Shape) => unknown;

const INTEGER = /^[+-]?\d+$/;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

const readNumber: Parser = (text) => {
  if (INTEGER.test(text) && !Number.isSafeInteger(Number(text))) return BigInt(text);
  return DECIMAL.test(text)
    ? Number(text)
    : only(literal(text), (value) => typeof value === "number");
};

const TYPES: Record<string, [expectation: string, parse: Parser]> = {
  boolean: [
    "a boolean: true, false, 1, 0, yes, no, on or off",
    (text) =>
      /^(true|1|yes|on)$/i.test(text) ? true : /^(false|0|no|off)$/i.test(text) ? false : undefined,
  ],
  number: ["a number", readNumber],
  duration: [
    'a number of milliseconds, or a text such as "500ms", "30s" or "2m"',
    (text, ...rest) => (parseDuration(text) === undefined ? readNumber(text, ...rest) : text),
  ],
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
      return Promise.all(
        items.map((item, index) =>
          coerce(item.trim(), modelItem(present, index), shape.child(String(index))),
        ),
      );
    },
  ],
};

/** What to try for a schema that refuses text, and does not show what it wants instead. */
const GUESSES = ["number", "boolean", "array"];

/**
 * Reads text as the type of the value it overrides, or the schema's. It stays text if there is
 * neither, or if the schema reads or repairs it itself.
 */
export async function coerce(text: string, present: unknown, shape: Shape): Promise<unknown> {
  const readers = shape.textReaders();
  if (!readers.length && new Set(shape.types(text)).size > 1)
    return chooseMember(text, present, shape);
  let typed: unknown;
  try {
    typed = await convert(text, present, shape);
  } catch (error) {
    const isUntyped = shape.mayReadText && typeOf(present) === undefined;
    if (isUntyped || (await accepts(readers, text))) return text;
    throw error;
  }
  if (typed === text) {
    const needsGuess = !shape.types(text).length && (await refuses(readers, text));
    return needsGuess ? guess(text, readers) : text;
  }
  // Without JSON Schema the text comes first, unless the present value shows that the type will do,
  // or a fallback would hide that the text was refused.
  const hasFallback = readers.some(({ onlyRepairs }) => onlyRepairs);
  const isTextFirst = shape.mayReadText && typeOf(present) !== typeOf(typed) && !hasFallback;
  // Code that sees the key alone shows by its results whether it reads a boolean's text.
  const canBeTried = readers.length > 0 && readers.every(({ steps }) => !steps.length);
  if (isTextFirst && !(canBeTried && typeof typed === "boolean"))
    return (await needsType(readers, text, typed)) ? typed : text;
  return (await readsTextBetter(readers, text, typed)) ? text : typed;
}

/** For a union. If it refuses the likeliest reading of a text, another of its members may take the text. */
async function chooseMember(text: string, present: unknown, shape: Shape): Promise<unknown> {
  const [likeliest] = await Promise.allSettled([convert(text, present, shape)]);
  const schemas = shape.schemas().map((schema) => ({ schema, steps: [] }));
  if (likeliest.status === "fulfilled") {
    const { value } = likeliest;
    // A table or an array may yet be completed by other settings.
    if (isTable(value) || isList(value) || (await accepts(schemas, value))) return value;
  }
  const word = bareWord(text);
  for (const type of shape.types(text)) {
    const value = await TYPES[type]?.[1](word, present, shape);
    if (value !== undefined && (await accepts(schemas, value))) return value;
  }
  if (/^null$/i.test(word) && (await accepts(schemas, null))) return null;
  if (await accepts(schemas, text)) return text;
  if (likeliest.status === "rejected") throw likeliest.reason;
  return likeliest.value;
}

async function guess(text: string, readers: readonly TextReader[]): Promise<unknown> {
  for (const type of GUESSES) {
    const value = await TYPES[type]![1](bareWord(text), undefined, Shape.unknown);
    const fits = value !== undefined && !(await refuses(readers, value));
    if (fits) return value;
  }
  return text;
}

async function convert(text: string, present: unknown, shape: Shape): Promise<unknown> {
  const word = bareWord(text);
  const offered = shape.types(text);
  if (!offered.includes("string")) {
    // The schema allows no free text here, so one of its words, or "null", can mean only itself.
    if (shape.types(word).includes("string")) return word;
    if (/^null$/i.test(word) && (present === null || offered.includes("null"))) return null;
  }
  const types = chooseTypes(offered, present);
  if (!types.length || types.some((type) => !TYPES[type])) return text;

  for (const type of types) {
    const value = await TYPES[type]![1](type === "array" ? text.trim() : word, present, shape);
    if (value !== undefined) return value;
  }
  // Zod's `catch`, for one, takes any text. The schema refuses the text itself if it must.
  if (shape.isGuess && types[0] !== typeOf(present)) return text;
  const expectations = new Set(types.map((type) => TYPES[type]![0]));
  throw new AppcoreError(
    "APPCORE_INVALID_OVERRIDE",
    `Expected ${[...expectations].join(", or ")}.`,
  );
}

/** A text without the white space and the quotes that shells and CI systems leave round it. */
export function bareWord(text: string): string {
  return text
    .trim()
    .replace(/^(["'])(.*)\1$/s, "$2")
    .trim();
}

/** The type of the present value decides, unless the schema does not allow that type. */
function chooseTypes(offered: readonly string[], present: unknown): string[] {
  if (offered.includes("duration")) return ["duration"];
  const types = offered.filter((type) => type !== "null");
  const current = typeOf(present);
  return current && (!types.length || types.includes(current)) ? [current] : types;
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

/** Reads exactly one TOML or JSON value. The `, 0]` after it makes a trailing comment an error. */
export function literal(text: string): unknown {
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
