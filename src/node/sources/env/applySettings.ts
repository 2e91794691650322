import { AppcoreError } from "../../../../machines/AppcoreError.js";
import { adopt } from "../../../../machines/config/adopt.js";
import { checkPath, formatKey, isIndex, type Path } from "../../../../machines/config/keys.js";
import { nest } from "../../../../machines/config/paths.js";
import { isList, isTable, own, type Table } from "../../../../machines/config/Table.js";
import type { Complaint } from "../../../config/invalidConfig.js";
import { plainLayer, type Layer } from "../../../config/Origins.js";
import type { LocatedSetting } from "./locateVariables.js";
import { fileOf, type SecretFiles } from "./secretFiles.js";
import { noteNewKey, refuse, type Slot } from "./Slot.js";
import { bareWord, typeInside, typeText, type ChooseType } from "./typeText.js";

/** What one setting contributed, and the key that it landed on. */
export interface SettingLayer extends Layer {
  path: Path;
}

export interface SettingComplaint extends Complaint {
  path: Path;
  /** An error that is reported by itself, as the failure to read a secret file is. */
  error?: AppcoreError;
  /** Whether that is done. `appcore check` goes on past the error, and must not hear it twice. */
  isReported?: boolean;
}

export interface AppliedSettings {
  config: Table;
  layers: SettingLayer[];
  complaints: SettingComplaint[];
}

interface Context {
  slotOf: (config: Table) => Slot;
  secretFiles: SecretFiles;
  choose: ChooseType;
  maySetIncludes: boolean;
}

type Holder = Record<string, unknown>;

/** Lays settings over a config, each on the key that is there already however it is spelled. */
export function applySettings(
  beneath: Table,
  settings: readonly LocatedSetting[],
  context: Context,
): AppliedSettings {
  const { slotOf, secretFiles } = context;
  // Copying a table for each of thousands of variables would be quadratic, so they share one draft.
  const draft: Holder = { ...beneath };
  const layers: SettingLayer[] = [];
  const complaints: SettingComplaint[] = [];
  for (const setting of settings) {
    const { isFile = false, refusal } = setting;
    const source = isFile
      ? { kind: setting.source.kind, name: setting.source.name!, file: fileOf(setting) }
      : setting.source;
    // A key that the program wrote out keeps its case, and a part of a variable's name has none.
    const hasCase = source.kind !== "env" || !!setting.listedAs || !!setting.isSplit;
    const slots = [slotOf(draft)];
    try {
      for (const part of setting.parts) slots.push(stepInto(slots.at(-1)!, part, hasCase));
      if (refusal) throw refusal;
      const slot = slots.at(-1)!;
      const given = isFile ? secretFiles.textOf(setting) : setting.value;
      const value = adopt(typeValue(given, slot, context), undefined, checkPath(slot.path));
      write(draft, slots, value);
      const { path } = slot;
      layers.push({ ...plainLayer(nest(path, value) as Table, source), isSecret: isFile, path });
    } catch (error) {
      if (!(error instanceof AppcoreError)) throw error;
      // A platform's own variable may hold anything, and the prefixed one is the way round it.
      if (setting.isOutranked) continue;
      const { path } = slots.at(-1)!;
      const complaint = { key: formatKey(path), path, message: error.message, source };
      complaints.push(error.file || error === refusal ? { ...complaint, error } : complaint);
    }
  }
  return { config: adopt(draft, beneath), layers, complaints };
}

function stepInto(slot: Slot, part: string, hasCase: boolean): Slot {
  if (!part) refuse("A part of the name is empty.");
  const list = isIndex(part) && slot.list;
  if (list) {
    if (Number(part) > list.length) refuse(`Its next item is number ${list.length}, not ${part}.`);
  } else if (slot.value !== undefined && slot.value !== null && !slot.isTable) {
    refuse(`It is not a table, so it has no key ${formatKey([part])}.`);
  }
  return slot.find(part, hasCase);
}

function typeValue(given: unknown, slot: Slot, { choose, maySetIncludes }: Context): unknown {
  if (slot.path[0] === "includes" && !maySetIncludes)
    refuse("This includes no file, since the files are read first. Use the option files.");
  if (typeof given !== "string") return typeInside(adopt(given), slot, choose, true);
  return typeText(formatKey(slot.path) === "env" ? bareWord(given) : given, slot, choose);
}

/** Writes a value at the last of the slots, which lead down from the draft's root. */
function write(draft: Holder, slots: readonly Slot[], value: unknown): void {
  const { path } = slots.at(-1)!;
  let holder = draft;
  for (const [depth, name] of path.slice(0, -1).entries()) {
    holder = open(holder, name, isIndex(path[depth + 1]!) ? slots[depth + 1]!.list : undefined);
  }
  mergeInto(holder, path.at(-1)!, value);
}

/** As `app.set` does: tables merge, and anything else replaces. */
function mergeInto(holder: Holder, name: string, value: unknown): void {
  if (isTable(value) && isTable(own(holder, name))) {
    const table = open(holder, name);
    for (const [key, inner] of Object.entries(value)) mergeInto(table, key, inner);
  } else {
    holder[name] = value;
    noteNewKey(holder, name);
  }
}

/**
 * The table under a name, or the array if `list` is given, ready to be written. What is frozen is not
 * the draft's own yet.
 */
function open(holder: Holder, name: string, list?: readonly unknown[]): Holder {
  const present = own(holder, name);
  const fits = list ? isList(present) : isTable(present);
  if (!fits || Object.isFrozen(present)) {
    holder[name] = Object.assign(list ? [] : {}, fits ? present : list);
    noteNewKey(holder, name);
  }
  return holder[name] as Holder;
}
