import type { TomlError } from "smol-toml";
import { AppcoreError } from "../../../../machines/AppcoreError.js";
import { adopt } from "../../../../machines/config/adopt.js";
import { MAX_DEPTH } from "../../../../machines/config/keys.js";
import type { Table } from "../../../../machines/config/Table.js";
import { errorAt } from "../../files/errorAt.js";
import {
  checkPathAt,
  hintOfPaste,
  keyFinder,
  placeOfOffset,
  type Document,
  type Node,
} from "../formats/Document.js";
import { scanToml } from "./scanToml.js";
import toml from "./smolToml.cjs";

// smol-toml rolls a day past the month's end into the next month, and builds a dotted key of any
// length. These find the few texts that need a closer look first.
const MONTH_END = /-(?:02-(?:29|3\d)|(?:0[469]|11)-31)/;
const MANY_DOTS = new RegExp(`(?:\\.[^.\\n]*){${MAX_DEPTH}}`);

const TIME_OF_DAY = /\d[Tt ]\d\d:\d\d/;

/** The mistakes that the parser's words explain least, each known by the line up to the fault. */
const HINTS: [RegExp, string][] = [
  [/^[^"]*".*\\/, "A backslash starts an escape. In a path, backslashes need single quotes."],
  [/^\s*\[[^\]=,]*$/, "This table header has no closing bracket, or its name needs quotes."],
  [
    /^[^=]*=[\s[]*[^\s"'[{][^"', ]*$/,
    "Put unquoted text in quotes, and write true and false in lower case.",
  ],
];

/** A date and time with no offset, in this machine's time zone. smol-toml would take it for UTC. */
class LocalDateTime extends toml.TomlDate {
  readonly #written: string;

  constructor(written: string) {
    super(written);
    this.#written = written;
    this.setTime(new Date(written).getTime());
  }

  override toISOString(): string {
    return this.#written;
  }
}

/** Parses one TOML text into adopted data. Errors give the place, and quote no value. */
export function parseToml(text: string, file: string): Document {
  if (text.startsWith("\ufeff")) {
    const place = { file, line: 1, column: 1 };
    throw errorAt("APPCORE_INVALID_TOML", place, "The file has two BOMs. Save it again as UTF-8.");
  }
  if (MONTH_END.test(text) || MANY_DOTS.test(text)) checkKeysAndDates(text, file);
  try {
    const parsed = toml.parse(text, { integersAsBigInt: "asNeeded" });
    if (TIME_OF_DAY.test(text)) useLocalTime(parsed);
    const placeOf = keyFinder(() => indexKeys(text), text, file);
    return { file, data: adopt(parsed as Table), placeOf };
  } catch (error) {
    // An unsafe or too deep key is found again, this time with its place.
    if (error instanceof AppcoreError || /excessively nested/.test(String(error).slice(0, 99))) {
      checkKeysAndDates(text, file);
    }
    throw error instanceof toml.TomlError ? syntaxError(error, file, text) : error;
  }
}

/** Restates a parser's error. That error quotes nearby lines, so it is not kept as the `cause`. */
function syntaxError({ message, line, column }: TomlError, file: string, text: string): Error {
  const reason = message.split("\n", 1)[0]!.replace("Invalid TOML document: ", "");
  const upToFault = text.split("\n", line)[line - 1]!.slice(0, column + 1);
  const hint = hintOfPaste(upToFault) ?? HINTS.find(([pattern]) => pattern.test(upToFault))?.[1];
  const advice = `Invalid TOML: ${reason}. ${hint ?? "Correct it here."}`;
  return errorAt("APPCORE_INVALID_TOML", { file, line, column }, advice);
}

function checkKeysAndDates(text: string, file: string): void {
  scanToml(text, {
    key: (path, offset) => checkPathAt(path, file, text, offset),
    bare(value, offset) {
      const day = /^\d{4}-\d\d-\d\d/.exec(value)?.[0];
      if (!day || new Date(day).toJSON()?.startsWith(day)) return;
      const advice = "There is no such date. Check the month and the day.";
      throw errorAt("APPCORE_INVALID_TOML", placeOfOffset(file, text, offset), advice);
    },
  });
}

function useLocalTime(holder: object): void {
  for (const [name, value] of Object.entries(holder) as [string, unknown][]) {
    if (value instanceof toml.TomlDate && value.isDateTime() && value.isLocal())
      Reflect.set(holder, name, new LocalDateTime(value.toISOString()));
    else if (typeof value === "object") useLocalTime(value!);
  }
}

function indexKeys(text: string): Node {
  const root: Node = { offset: 0 };
  scanToml(text, {
    key(path, offset) {
      let node = root;
      for (const part of path) {
        node.children ??= new Map();
        if (!node.children.has(part)) node.children.set(part, { offset });
        node = node.children.get(part)!;
      }
    },
  });
  return root;
}
