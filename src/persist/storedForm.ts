import { adopt } from "../../machines/config/adopt.js";
import { parseKey, type Path } from "../../machines/config/keys.js";
import { readPath } from "../../machines/config/paths.js";
import { EMPTY, isList, isTable, type Table } from "../../machines/config/Table.js";
import type { Steps } from "../config/steps.js";
import { Writes, type Write } from "../config/Writes.js";
import { toChoices, type Choices } from "./Choices.js";

/** The number of this layout. It is ours, while `version` is the program's. */
const FORMAT = 1;

/** One item in a storage, as JSON. */
interface StoredForm {
  format: typeof FORMAT;
  version: number;
  /** The values that the program wrote. */
  data: Table;
  /** The keys that it removed or replaced whole, so that nothing shows from beneath. */
  hidden: readonly Path[];
  /** For each of the latest apps to save, the number of its last save that this item includes. */
  saves: Readonly<Record<string, number>>;
}

/** What a storage holds. */
export interface Stored extends Pick<StoredForm, "saves"> {
  text: string | undefined;
  choices: Choices;
  wasMigrated?: boolean;
}

export interface Versioning {
  version: number;
  migrate: ((data: Table, from: number) => unknown) | undefined;
}

export function toText(choices: Choices, version: number, saves: StoredForm["saves"]): string {
  const writes = new Writes();
  const hidden: Path[] = [];
  for (const write of choices.values()) {
    writes.add(write, EMPTY);
    if (write.value === undefined || write.value === EMPTY) hidden.push(write.path);
  }
  const form: StoredForm = { format: FORMAT, version, data: writes.layOver(EMPTY), hidden, saves };
  return JSON.stringify(form);
}

/** Reads a text, and migrates it if it is older. Throws if it cannot be used, and never quotes it. */
export function* openText(text: string, { version, migrate }: Versioning): Steps<Stored> {
  const form = parse(text);
  const wasMigrated = form.version !== version;
  if (form.version > version || (wasMigrated && !migrate)) {
    const lack = form.version < version ? " and no migrate" : "";
    throw new Error(`It has version ${form.version}, and this program has ${version}${lack}.`);
  }
  // A migration may change its argument, so it gets a copy that is not frozen.
  const data = wasMigrated
    ? yield migrate!((JSON.parse(text) as StoredForm).data, form.version)
    : form.data;
  if (!isTable(data)) throw new Error("migrate did not return a plain object.");

  const hiding = form.hidden.map(parseKey).flatMap((path): Write[] => {
    if (isTable(readPath(data, path))) return [{ path, value: EMPTY }];
    return readPath(form.data, path) === undefined ? [{ path, value: undefined }] : [];
  });
  const choices = toChoices([...hiding, ...valuesIn(adopt(data, form.data), [])]);
  return { text, choices, saves: form.saves, wasMigrated };
}

function parse(text: string): StoredForm {
  let form: Table | undefined;
  try {
    form = adopt(JSON.parse(text) as Table);
  } catch {
    throw new Error("It is damaged.");
  }
  const { format, version, data, hidden, saves } = form ?? EMPTY;
  if (Number(format) > FORMAT) throw new Error("A later release of appcore wrote it.");
  const hasHidden = isList(hidden) && hidden.every(isList);
  const isWhole = Number.isInteger(version) && isTable(data) && hasHidden && isTable(saves);
  if (format !== FORMAT || !isWhole) throw new Error("It is damaged.");
  return form as unknown as StoredForm;
}

function valuesIn(value: unknown, path: Path): Write[] {
  if (!isTable(value)) return value === undefined ? [] : [{ path, value }];
  return Object.keys(value).flatMap((name) => valuesIn(value[name], [...path, name]));
}
