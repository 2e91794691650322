import { AppcoreError } from "../../../machines/AppcoreError.js";
import { adopt } from "../../../machines/config/adopt.js";
import { formatKey, isIndex } from "../../../machines/config/keys.js";
import { nest } from "../../../machines/config/paths.js";
import { isList, isTable, own, type Table } from "../../../machines/config/Table.js";
import { applyWrite } from "../../../machines/config/applyWrite.js";
import type { Assembly } from "../load/Assembly.js";
import { coerce } from "./coerce.js";
import type { Shape } from "./Shape.js";
import type { TextSetting } from "./textSettings.js";

/** Lays one text setting over the config, on the key that is already there however it is spelled. */
export function applySetting(assembly: Assembly, setting: TextSetting, root: Shape): void {
  const { parts, text, source } = setting;
  const path: string[] = [];
  try {
    let present: unknown = assembly.config;
    let shape = root;
    for (const part of parts) {
      if (!part) refuse("A part of the name is empty.");
      if (
        present !== undefined &&
        present !== null &&
        !isTable(present) &&
        !(isList(present) && isIndex(part))
      ) {
        refuse(`It is not a table, so it has no key ${formatKey([part])}.`);
      }
      const known = [isTable(present) ? Object.keys(present) : [], shape.keys()];
      const name =
        matchKey(part, known, source.kind === "env") ??
        (source.kind === "env" ? camelCase(part) : part);
      path.push(name);
      present = own(present, name);
      shape = shape.child(name);
    }
    const value = adopt(coerce(text, present, shape), undefined, path);
    const config = applyWrite(assembly.config, { type: "config.set", key: path, value });
    assembly.add(config, nest(path, value) as Table, source);
  } catch (error) {
    if (!(error instanceof AppcoreError)) throw error;
    assembly.complain(path, error.message, source);
  }
}

/** The key that a part means, from the first group that has one. Case, `_` and `-` do not count. */
function matchKey(part: string, groups: string[][], caseless: boolean): string | undefined {
  const squash = (name: string): string => name.toLowerCase().replace(/[_-]/g, "");
  for (const keys of groups) {
    if (!caseless && keys.includes(part)) return part;
    const matches = [...new Set(keys.filter((key) => squash(key) === squash(part)))];
    if (matches.length > 1) {
      refuse(`It could mean ${matches.map((key) => formatKey([key])).join(" or ")}. Rename one.`);
    }
    if (matches.length) return matches[0];
  }
  return undefined;
}

function camelCase(part: string): string {
  return part
    .toLowerCase()
    .replace(/^_+/, "")
    .replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
}

function refuse(message: string): never {
  throw new AppcoreError("APPCORE_INVALID_OVERRIDE", message);
}
