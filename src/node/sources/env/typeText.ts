import type { AppcoreError } from "../../../../machines/AppcoreError.js";
import { adopt } from "../../../../machines/config/adopt.js";
import { checkPath, tooDeep } from "../../../../machines/config/keys.js";
import { isList, isTable, own } from "../../../../machines/config/Table.js";
import { parseDuration } from "../../../../machines/timeouts.js";
import { parseToml } from "../toml/parseToml.js";
import type { Shape } from "./Shape.js";
import { refuse, type Slot } from "./Slot.js";

/** A text that can be read as several types, because of a union or a preprocess. */
export interface AmbiguousText {
  text: string;
  slot: Slot;
  /** Likeliest first. */
  types: readonly string[];
  /** What each type makes of the text. */
  values: ReadonlyMap<string, unknown>;
  /** Whether the key takes no text, so that "string" is among the types only for a preprocess. */
  isForPreprocess: boolean;
}

export type ChooseType = (text: AmbiguousText) => string;

const INTEGER = /^[+-]?\d+$/;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const ARRAY_LITERAL = /^\[(\s*["'[{]|.*]$)/s;
const BOOLEANS = {
  true: true,
  1: true,
  yes: true,
  on: true,
  false: false,
  0: false,
  no: false,
  off: false,
};

/** Each parser gives undefined for a text that is not of its type. */
const TYPES: Record<string, [expectation: string, parse: (text: string) => unknown]> = {
  string: ["text", (text) => text],
  null: ["null", (text) => (/^null$/i.test(bareWord(text)) ? null : undefined)],
  boolean: [
    "a boolean: true, false, 1, 0, yes, no, on or off",
    (text) => own(BOOLEANS, bareWord(text).toLowerCase()),
  ],
  number: ["a number", readNumber],
  duration: [
    'a number of milliseconds, or a text such as "500ms", "30s" or "2m"',
    (text) => (parseDuration(bareWord(text)) === undefined ? readNumber(text) : bareWord(text)),
  ],
  bigint: [
    "a whole number",
    (text) => (INTEGER.test(bareWord(text)) ? BigInt(bareWord(text)) : undefined),
  ],
  date: ["a date or time, as in TOML", (text) => literal(bareWord(text), "date")],
  object: ["a table, as JSON or inline TOML", (text) => literal(bareWord(text), "object")],
  array: [
    "an array: JSON, TOML, or items with commas between them",
    (text) => {
      if (ARRAY_LITERAL.test(text.trim())) return literal(text.trim(), "array");
      return text.trim() ? text.split(",").map((item) => item.trim()) : [];
    },
  ],
};

/**
 * The one rule: a text takes the type that a schema gives its key, or else the type of the value
 * that it overrides. With neither, it stays text.
 */
export function typeText(text: string, slot: Slot, choose: ChooseType): unknown {
  const { shape, path } = slot;
  checkPath(path);
  const words = shape.choices.filter((choice) => typeof choice === "string");
  const values = new Map(typesFor(slot).map((type) => [type, TYPES[type]![1](text)]));
  const types = [...values.keys()].filter((type) => values.get(type) !== undefined);
  const word = [text, bareWord(text)].find((one) => words.includes(one));
  if (word !== undefined) {
    values.set("word", word);
    types.splice(types[0] === "string" ? 1 : 0, 0, "word");
  }
  if (!types.length) {
    // Such a schema may yet take the text, or can say better what is wrong with it.
    const isLenient = shape.hasHereOrAbove("hasFallback") || shape.has("isOpen");
    const wanted = [...values.keys()].filter((type) => type !== "null");
    if (!wanted.length || words.length || (isLenient && shape.types.length)) return text;
    refuse(`Expected ${wanted.map((type) => TYPES[type]![0]).join(", or ")}.`);
  }
  const isForPreprocess = takesNoText(shape);
  const type = types[1] ? choose({ text, slot, types, values, isForPreprocess }) : types[0]!;
  return typeInside(values.get(type), slot, choose, !ARRAY_LITERAL.test(text.trim()));
}

/** The types to try, likeliest first. A preprocess gets the text before any converted value. */
function typesFor(slot: Slot): string[] {
  const { shape, value } = slot;
  const declared = slot.isHidden ? Object.keys(TYPES) : shape.types;
  const isDeclared = declared.length > 0 || shape.choices.length > 0;
  const present = typeOf(value === undefined && !isDeclared ? slot.default : value);
  // These would hide that the preprocess of a table above has left the text as it was.
  const takesAnything = shape.hasHereOrAbove("hasFallback") || shape.has("isCoerced");
  const isForTable = shape.hasHereOrAbove("preprocess") && takesNoText(shape) && !takesAnything;
  const types = [
    (shape.has("preprocess") || isForTable) && "string",
    (!isDeclared || declared.includes(present)) && present,
    declared.includes("string") && "string",
    ...declared,
  ];
  return [...new Set(types)].filter((type): type is string => !!type && type in TYPES);
}

function takesNoText({ types, choices }: Shape): boolean {
  return types.length + choices.length > 0 && !types.includes("string");
}

/**
 * Gives the keys inside a table their known spellings, and its texts their types. A text in an
 * array stays as it was quoted, unless `hasBareItems`, or it is a date, which JSON must quote.
 */
export function typeInside(
  value: unknown,
  slot: Slot,
  choose: ChooseType,
  hasBareItems = false,
): unknown {
  const typed = (inner: unknown, at: Slot, isBare: boolean): unknown =>
    typeof inner === "string" && (isBare || at.shape.types.includes("date"))
      ? typeText(inner, at, choose)
      : typeInside(inner, at, choose);
  if (isList(value))
    return value.map((item, index) => typed(item, slot.child(String(index)), hasBareItems));
  if (isTable(value)) {
    const entries = Object.entries(value).map(([name, inner]) => {
      const at = slot.find(name, true);
      return [at.path.at(-1), typed(inner, at, true)];
    });
    return Object.fromEntries(entries);
  }
  const types = Number.isInteger(value) ? slot.shape.types : [];
  return types.includes("bigint") && !types.includes("number") ? BigInt(value as number) : value;
}

/** A text without the white space and the quotes that shells and CI systems leave round it. */
export function bareWord(text: string): string {
  return text
    .trim()
    .replace(/^(["'])(.*)\1$/s, "$2")
    .trim();
}

export function typeOf(value: unknown): string {
  if (value === null) return "null";
  if (isList(value)) return "array";
  if (value instanceof Date) return "date";
  return typeof value === "object" && !isTable(value) ? "instance" : typeof value;
}

function readNumber(text: string): unknown {
  const word = bareWord(text);
  if (INTEGER.test(word) && !Number.isSafeInteger(Number(word))) return BigInt(word);
  return DECIMAL.test(word) ? Number(word) : literal(word, "number");
}

/** Reads exactly one JSON or TOML value of a type. It throws if that is unsafe or nested too deep. */
export function literal(text: string, type: string): unknown {
  const value = readJson(text) ?? readToml(text);
  return typeOf(value) === type ? value : undefined;
}

function readJson(text: string): unknown {
  try {
    const value: unknown = adopt(JSON.parse(text));
    if (!/\d{16}/.test(text)) return value;
    // `JSON.parse` rounds a long integer. A second copy, with its numbers quoted, has their digits.
    const quote = (token: string): string => (token.startsWith('"') ? token : `"${token}"`);
    const quoted = text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.e+-]*/gi, quote);
    return withLongIntegers(value, JSON.parse(quoted));
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

function withLongIntegers(value: unknown, digits: unknown): unknown {
  if (isList(value)) return value.map((item, index) => withLongIntegers(item, own(digits, index)));
  if (!isTable(value)) return typeof value === "number" ? readNumber(digits as string) : value;
  const exact = (name: string): unknown => withLongIntegers(value[name], own(digits, name));
  return Object.fromEntries(Object.keys(value).map((name) => [name, exact(name)]));
}

/** The `, 0]` after the text makes a trailing comment an error. */
function readToml(text: string): unknown {
  try {
    const { list, ...more } = parseToml(`list = [${text}, 0]`, "").data;
    return own(list, "length") === 2 && !Object.keys(more).length ? own(list, 0) : undefined;
  } catch (error) {
    const { code } = error as AppcoreError;
    if (code === "APPCORE_INVALID_TOML") return undefined;
    throw code === "APPCORE_TOO_DEEP" ? tooDeep([]) : error;
  }
}
