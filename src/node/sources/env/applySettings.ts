import { AppcoreError } from "../../../../machines/AppcoreError.js";
import { adopt } from "../../../../machines/config/adopt.js";
import { checkPath, formatKey, isIndex, type Path } from "../../../../machines/config/keys.js";
import { nest, readPath } from "../../../../machines/config/paths.js";
import { isList, isTable, own, type Table } from "../../../../machines/config/Table.js";
import type { Complaint } from "../../../config/invalidConfig.js";
import { plainLayer, type Layer } from "../../../config/Origins.js";
import { bareWord, coerce, modelItem } from "./coerce.js";
import { ConfigDraft } from "./ConfigDraft.js";
import type { Shape } from "./Shape.js";
import { camelCase, Spellings } from "./Spellings.js";
import { spell, variablesByKey, type TextSetting } from "./textSettings.js";

/** What gives a setting its spelling and its type, where the config itself does not. */
export interface Hints {
  shape: Shape;
  builtIn: Table;
}

/** What one setting contributed, and the key that it landed on. */
export interface SettingLayer extends Layer {
  setting: TextSetting;
  path: Path;
}

export interface AppliedSettings {
  config: Table;
  layers: SettingLayer[];
  complaints: Complaint[];
}

/** Lays text settings over a config, each on the key that is there already however it is spelled. */
export async function applySettings(
  base: Table,
  settings: readonly TextSetting[],
  hints: Hints,
): Promise<AppliedSettings> {
  const draft = new ConfigDraft(base);
  const layers: SettingLayer[] = [];
  const complaints: Complaint[] = [];
  const winners = variablesByKey(settings);
  for (const setting of settings) {
    const { source, isSecret = false } = setting;
    const path: string[] = [];
    try {
      const data = nest(path, await apply(draft, setting, hints, path)) as Table;
      layers.push({ ...plainLayer(data, source), isSecret, setting, path });
    } catch (error) {
      if (!(error instanceof AppcoreError)) throw error;
      // A platform's own variable may hold anything, and the prefixed one is the way round it.
      const winner = source.kind === "env" ? winners.get(spell(setting.parts))! : setting;
      if (winner !== setting && (winner.listedAs ?? setting.listedAs)) continue;
      complaints.push({ key: formatKey(path), message: error.message, source });
    }
  }
  return { config: draft.finish(), layers, complaints };
}

/** Returns the value. It fills in `path` as it goes, so that a refusal can say how far it came. */
async function apply(
  draft: ConfigDraft,
  setting: TextSetting,
  hints: Hints,
  path: string[],
): Promise<unknown> {
  // A key that the program wrote out keeps its case, and a part of a variable's name has none.
  const hasCase = setting.source.kind !== "env" || setting.listedAs !== undefined;
  const newLists: Path[] = [];
  let present: unknown = draft.root;
  let { shape } = hints;
  for (const part of setting.parts) {
    if (present === undefined && isIndex(part) && shape.types().includes("array")) {
      newLists.push([...path]);
      present = [];
    }
    checkStep(present, part);
    const builtIn = readPath(hints.builtIn, path);
    const known = [present, builtIn].filter(isTable).map((table) => draft.spellingsOf(table));
    const match = matchKey(part, [...known, shape.spellings], hasCase);
    const name = match ?? (hasCase ? part : camelCase(part));
    path.push(name);
    shape = shape.child(name);
    present = isList(present) ? modelItem(present, name) : valueAt(name, present, builtIn, shape);
  }
  const isEnvName = path.length === 1 && path[0] === "env";
  const typed = await coerce(isEnvName ? bareWord(setting.text) : setting.text, present, shape);
  const value = adopt(await conform(typed, present, shape), undefined, checkPath(path));
  for (const list of newLists) draft.set(list, []);
  draft.set(path, value);
  return value;
}

/** A built-in default counts, unless the schema makes its key a table, as a user's `[env]` is. */
function valueAt(name: string, holder: unknown, builtIn: unknown, shape: Shape): unknown {
  const value = own(holder, name);
  const beneath = own(builtIn, name);
  const isReplaced = typeof beneath === "string" && shape.types().includes("object");
  return beneath === undefined || isReplaced ? value : (value ?? beneath);
}

function checkStep(holder: unknown, part: string): void {
  if (!part) refuse("A part of the name is empty.");
  if (isList(holder) && isIndex(part)) {
    if (Number(part) > holder.length) {
      refuse(`Its next item is number ${holder.length}, not ${part}.`);
    }
  } else if (holder !== undefined && holder !== null && !isTable(holder)) {
    refuse(`It is not a table, so it has no key ${formatKey([part])}.`);
  }
}

/** The key that a part means, from the first set of keys that has a match. */
function matchKey(part: string, sets: readonly Spellings[], hasCase: boolean): string | undefined {
  const matches = sets.map((keys) => keys.find(part)).find((found) => found.length) ?? [];
  if (hasCase && matches.includes(part)) return part;
  if (matches.length > 1) {
    refuse(`It could mean ${matches.map((key) => formatKey([key])).join(" or ")}. Rename one.`);
  }
  return matches[0];
}

/** Gives the keys inside a table that was set whole their known spellings and types. */
async function conform(value: unknown, present: unknown, shape: Shape): Promise<unknown> {
  if (isList(value)) {
    const items = value.map(async (item, index) => {
      const [old, itemShape] = [modelItem(present, index), shape.child(String(index))];
      // JSON can give a date only as text. Any other text in an array stays as it was quoted.
      const isDate = typeof item === "string" && itemShape.types().includes("date");
      return conform(isDate ? await coerce(item, old, itemShape) : item, old, itemShape);
    });
    return Promise.all(items);
  }
  if (Number.isInteger(value)) {
    const types = shape.types();
    return types.includes("bigint") && !types.includes("number") ? BigInt(value as number) : value;
  }
  if (!isTable(value)) return value;
  const known = [new Spellings(isTable(present) ? Object.keys(present) : []), shape.spellings];
  const entries = Object.entries(value).map(async ([part, inner]) => {
    const name = matchKey(part, known, true) ?? part;
    const [old, innerShape] = [own(present, name), shape.child(name)];
    const typed = typeof inner === "string" ? await coerce(inner, old, innerShape) : inner;
    return [name, await conform(typed, old, innerShape)];
  });
  return Object.fromEntries(await Promise.all(entries));
}

function refuse(message: string): never {
  throw new AppcoreError("APPCORE_INVALID_OVERRIDE", message);
}
