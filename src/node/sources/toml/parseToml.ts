import { AppcoreError, type Place } from "../../../../machines/AppcoreError.js";
import { adopt } from "../../../../machines/config/adopt.js";
import { checkPath, MAX_DEPTH, type Path } from "../../../../machines/config/keys.js";
import type { Table } from "../../../../machines/config/Table.js";
import { errorAt, placeOfOffset } from "../../files/errorAt.js";
import { scanToml } from "./scanToml.js";
import toml from "./smolToml.cjs";
import { syntaxError } from "./syntaxError.js";

export interface TomlDocument {
  data: Table;
  /** Where a key is first written, or else the nearest table above it. */
  placeOf(path: Path): Place;
}

interface KeyNode {
  line?: number;
  column?: number;
  children?: Map<string, KeyNode>;
}

// smol-toml rolls a day past the month's end into the next month, and builds a dotted key of any
// length. These find the few texts that need a closer look first.
const MONTH_END = /-(?:02-(?:29|3\d)|(?:0[469]|11)-31)/;
const MANY_DOTS = new RegExp(`(?:\\.[^.\\n]*){${MAX_DEPTH}}`);

/** Parses one TOML text into adopted data. Errors give the place, and quote no value. */
export function parseToml(text: string, file: string): TomlDocument {
  if (text.startsWith("\ufeff")) {
    const place = { file, line: 1, column: 1 };
    throw errorAt("APPCORE_INVALID_TOML", place, "The file has two BOMs. Save it again as UTF-8.");
  }
  if (MONTH_END.test(text) || MANY_DOTS.test(text)) checkKeysAndDates(text, file);
  try {
    const data = adopt(toml.parse(text, { integersAsBigInt: "asNeeded" }) as Table);
    let index: KeyNode | undefined;
    return { data, placeOf: (path) => find((index ??= indexKeys(text)), path, file) };
  } catch (error) {
    // An unsafe or too deep key is found again, this time with its place.
    if (error instanceof AppcoreError || /excessively nested/.test(String(error).slice(0, 99))) {
      checkKeysAndDates(text, file);
    }
    throw error instanceof toml.TomlError ? syntaxError(error, file, text) : error;
  }
}

function checkKeysAndDates(text: string, file: string): void {
  scanToml(text, {
    key(path, offset) {
      try {
        checkPath(path);
      } catch (error) {
        const { code, message } = error as AppcoreError;
        throw errorAt(code, placeOfOffset(file, text, offset), message);
      }
    },
    bare(value, offset) {
      const day = /^\d{4}-\d\d-\d\d/.exec(value)?.[0];
      if (!day || new Date(day).toJSON()?.startsWith(day)) return;
      const advice = "There is no such date. Check the month and the day.";
      throw errorAt("APPCORE_INVALID_TOML", placeOfOffset(file, text, offset), advice);
    },
  });
}

function indexKeys(text: string): KeyNode {
  const root: KeyNode = {};
  let [line, lineStart, lineEnd] = [1, 0, text.indexOf("\n")];
  scanToml(text, {
    key(path, offset) {
      while (lineEnd >= 0 && lineEnd < offset) {
        [line, lineStart, lineEnd] = [line + 1, lineEnd + 1, text.indexOf("\n", lineEnd + 1)];
      }
      let node = root;
      for (const part of path) {
        node.children ??= new Map();
        if (!node.children.has(part))
          node.children.set(part, { line, column: offset - lineStart + 1 });
        node = node.children.get(part)!;
      }
    },
  });
  return root;
}

function find(root: KeyNode, path: Path, file: string): Place {
  let node = root;
  for (const part of path) {
    const child = node.children?.get(part);
    if (!child) break;
    node = child;
  }
  return node === root ? { file } : { file, line: node.line, column: node.column };
}
