import { AppcoreError } from "../../../../machines/AppcoreError.js";
import { adopt } from "../../../../machines/config/adopt.js";
import { applyWrite } from "../../../../machines/config/applyWrite.js";
import { formatKey, isIndex, squash } from "../../../../machines/config/keys.js";
import { nest, readPath } from "../../../../machines/config/paths.js";
import { isList, isTable, own, type Table } from "../../../../machines/config/Table.js";
import type { Assembly } from "../../load/Assembly.js";
import { coerce, modelItem } from "./coerce.js";
import type { Shape } from "./Shape.js";
import type { TextSetting } from "./textSettings.js";

/** Lays one text setting over the config, on the key that is already there however it is spelled. */
export function applySetting(
  assembly: Assembly,
  setting: TextSetting,
  root: Shape,
  builtIn: Table,
): void {
  const { parts, text, source } = setting;
  const path: string[] = [];
  let { config } = assembly;
  try {
    let present: unknown = { ...builtIn, ...config };
    let shape = root;
    for (const part of parts) {
      if (present === undefined && isIndex(part) && shape.types("").includes("array")) {
        config = applyWrite(config, { type: "config.set", key: path, value: (present = []) });
      }
      checkStep(present, part);
      const isVariable = source.kind === "env";
      const name =
        matchKey(part, present, shape, isVariable) ?? (isVariable ? camelCase(part) : part);
      path.push(name);
      present = isList(present)
        ? modelItem(present, name)
        : (own(present, name) ?? readPath(builtIn, path));
      shape = shape.child(name);
    }
    const value = adopt(conform(coerce(text, present, shape), present, shape), undefined, path);
    config = applyWrite(config, { type: "config.set", key: path, value });
    assembly.add(config, nest(path, value) as Table, source);
  } catch (error) {
    if (!(error instanceof AppcoreError)) throw error;
    assembly.complain(path, error.message, source);
  }
}

function checkStep(holder: unknown, part: string): void {
  if (!part) refuse("A part of the name is empty.");
  if (isList(holder) && isIndex(part)) {
    if (Number(part) > holder.length)
      refuse(`Its next item is number ${holder.length}, not ${part}.`);
  } else if (holder !== undefined && holder !== null && !isTable(holder)) {
    refuse(`It is not a table, so it has no key ${formatKey([part])}.`);
  }
}

/** The key that a part means: the config's own, or else the schema's. */
function matchKey(
  part: string,
  holder: unknown,
  shape: Shape,
  caseless: boolean,
): string | undefined {
  for (const keys of [isTable(holder) ? Object.keys(holder) : [], shape.keys()]) {
    if (!caseless && keys.includes(part)) return part;
    const matches = [...new Set(keys.filter((key) => squash(key) === squash(part)))];
    if (matches.length > 1) {
      refuse(`It could mean ${matches.map((key) => formatKey([key])).join(" or ")}. Rename one.`);
    }
    if (matches.length) return matches[0];
  }
  return undefined;
}

/** Inside a table that was given whole, keys keep their spelling and their type too. */
function conform(value: unknown, present: unknown, shape: Shape): unknown {
  if (isList(value)) {
    return value.map((item, index) =>
      conform(item, modelItem(present, index), shape.child(String(index))),
    );
  }
  if (!isTable(value)) return value;
  const entries = Object.entries(value).map(([part, inner]) => {
    const name = matchKey(part, present, shape, false) ?? part;
    const [old, innerShape] = [own(present, name), shape.child(name)];
    const typed = typeof inner === "string" ? coerce(inner, old, innerShape) : inner;
    return [name, conform(typed, old, innerShape)];
  });
  return Object.fromEntries(entries);
}

function camelCase(part: string): string {
  const words = part.toLowerCase().replace(/^_+/, "");
  return words.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
}

function refuse(message: string): never {
  throw new AppcoreError("APPCORE_INVALID_OVERRIDE", message);
}
