import { adopt } from "../../machines/config/adopt.js";
import { parseKey, type Path } from "../../machines/config/keys.js";
import { readPath } from "../../machines/config/paths.js";
import { EMPTY, isList, isTable, type Table } from "../../machines/config/Table.js";
import { Writes } from "../config/Writes.js";
import { toChoices, type Choices } from "./Choices.js";

/** The number of this layout. It is ours, while `version` is the program's. */
const FORMAT = 1;

/** One item in a storage, as JSON. */
export interface StoredForm {
  format: typeof FORMAT;
  version: number;
  /** The values that the program wrote. */
  data: Table;
  /** The keys that it removed or replaced whole, so that nothing shows from beneath. */
  hidden: readonly Path[];
  /** For each of the latest apps to save, the number of its last save that this item includes. */
  saves: Readonly<Record<string, number>>;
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

/** Throws if the text is damaged or of a later format. The error never quotes the text. */
export function parseText(text: string): StoredForm {
  let form: Table | undefined;
  try {
    form = adopt(JSON.parse(text) as Table);
  } catch {
    throw new Error("It is damaged.");
  }
  const { format, version, data, hidden, saves } = form ?? EMPTY;
  if (Number(format) > FORMAT) throw new Error("A later release of appcore wrote it.");
  const isWhole =
    Number.isInteger(version) &&
    isTable(data) &&
    isList(hidden) &&
    hidden.every(isList) &&
    isTable(saves);
  if (format !== FORMAT || !isWhole) throw new Error("It is damaged.");
  return { ...form, hidden: (hidden as Path[]).map(parseKey) } as unknown as StoredForm;
}

/** `data` is the form's own, or what a migration made of that. */
export function choicesOf(form: StoredForm, data: Table): Choices {
  const found = form.hidden.flatMap((path): { path: Path; value: unknown }[] => {
    if (isTable(readPath(data, path))) return [{ path, value: EMPTY }];
    return readPath(form.data, path) === undefined ? [{ path, value: undefined }] : [];
  });
  function visit(value: unknown, path: Path): void {
    if (isTable(value)) for (const name of Object.keys(value)) visit(value[name], [...path, name]);
    else if (value !== undefined) found.push({ path, value });
  }
  visit(data, []);
  return toChoices(found);
}
