import { stringify } from "smol-toml";
import { formatKey } from "../../machines/config/keys.js";
import { isList, isTable } from "../../machines/config/Table.js";
import { toJsonLeaf } from "../secrets/Masker.js";
import { unpack } from "../secrets/unpack.js";

/** smol-toml writes -0 as 0, but writes any date as that spells itself. */
const MINUS_ZERO = Object.assign(new Date(0), { toISOString: () => "-0.0" });

/** A table as a TOML document, and anything else as one TOML value. */
export function toToml(value: unknown): string {
  return isTable(value) ? stringify(writable(value)).trimEnd() : toInlineToml(value);
}

/** A value on one line. */
export function toInlineToml(value: unknown): string {
  if (value === undefined || value === null) return String(value);
  if (isList(value)) return `[${value.map(toInlineToml).join(", ")}]`;
  if (!isTable(value))
    return stringify({ value: writable(value) })
      .replace(/^value = /, "")
      .trim();
  const pairs = Object.entries(value).map(
    ([name, inner]) => `${formatKey([name])} = ${toInlineToml(inner)}`,
  );
  return pairs.length ? `{ ${pairs.join(", ")} }` : "{}";
}

/** JSON has no BigInt, infinity or NaN, so those become text. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, (_, inner) => toJsonLeaf(unpack(inner)), 2);
}

/** A schema may have made a URL or a Set, which TOML can show only as plain data. */
function writable(value: unknown): unknown {
  const plain = unpack(value);
  if (Object.is(plain, -0)) return MINUS_ZERO;
  if (isList(plain)) return plain.map((item) => writable(item) ?? String(item));
  if (!isTable(plain)) return plain;
  return Object.fromEntries(Object.entries(plain).map(([name, inner]) => [name, writable(inner)]));
}
