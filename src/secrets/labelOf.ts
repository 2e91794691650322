import { isList, isTable, own } from "../../machines/config/Table.js";

/** The fields that may name the `value` of a record. */
export const NAME_FIELDS = ["name", "key", "Name", "Key"];

/**
 * The name that its neighbours give to a member of a table or array, if any: the flag before an
 * item, as in `["--token", "x"]`, or the name beside a value, as in `{ name: "TOKEN", value: "x" }`.
 */
export function labelOf(holder: unknown, member: string): string | undefined {
  if (isList(holder)) {
    const flag = holder[+member - 1];
    return typeof flag === "string" && /^-[\w.-]+$/.test(flag) ? flag : undefined;
  }
  if (!/^[vV]alue$/.test(member) || !isTable(holder)) return undefined;
  return NAME_FIELDS.map((field) => own(holder, field)).find((name) => typeof name === "string");
}
