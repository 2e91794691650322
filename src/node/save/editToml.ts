import { TextDecoder } from "node:util";
import { parse, patch } from "@decimalturn/toml-patch";
import { applyWrite } from "../../../machines/config/applyWrite.js";
import { formatKey, type Path } from "../../../machines/config/keys.js";
import { readPath } from "../../../machines/config/paths.js";
import { isList, isTable, type Table } from "../../../machines/config/Table.js";
import { errorAt } from "../files/errorAt.js";
import { decodeText, encodingOf } from "../files/readText.js";
import { parseToml } from "../sources/toml/parseToml.js";
import { scanToml } from "../sources/toml/scanToml.js";

/**
 * A TOML file with one key set or removed, and its comments, line ends and encoding kept. The result
 * is read back with the loader's parser, and is refused unless that key alone has changed.
 */
export function editToml(bytes: Buffer, file: string, path: Path, value: unknown): Buffer {
  const text = decodeText(bytes, file);
  const before = parseToml(text, file).data;
  const expected = withValue(before, path, value);
  if (isSame(before, expected)) return bytes;
  try {
    // toml-patch gives a date the kind of the one that it replaces, so the old one goes first.
    const base = readPath(before, path) instanceof Date ? patchKey(text, path, 0) : text;
    // A reload refuses an empty file, as one that is being written.
    const edited = withLostComments(text, aboveHeading(text, patchKey(base, path, value))) || "\n";
    const result = encodeLike(bytes, text, edited);
    if (isSame(parseToml(decodeText(result, file), file).data, expected)) return result;
  } catch {
    // These errors quote the file or the value, either of which may be secret.
  }
  const message = `${formatKey(path)} was not saved, since the file would not read back as meant. Edit it by hand.`;
  throw errorAt("APPCORE_NOT_SAVED", { file }, message);
}

function withValue(data: Table, key: Path, value: unknown): Table {
  return applyWrite(
    data,
    value === undefined ? { type: "config.unset", key } : { type: "config.reset", key, value },
  );
}

function patchKey(text: string, path: Path, value: unknown): string {
  const format = text.trim() ? {} : { trailingNewline: 1 };
  return patch(text, withValue(parse(text) as Table, path, value), format);
}

/** toml-patch adds a key right above the next table's header, which would part that from its comment. */
function aboveHeading(before: string, after: string): string {
  const [old, lines] = [linesOf(before), linesOf(after)];
  const at = countAlike(old, lines);
  const isOnlyAdded = lines.length > old.length && after.endsWith(old.slice(at).join(""));
  if (!isOnlyAdded || !old[at]?.startsWith("[")) return after;
  let top = at;
  // `#:schema` is for editors, and must stay the first line.
  while (/^#(?!:)/.test(old[top - 1] ?? "")) top--;
  while (top < at && old[top - 1] === "\n") top--;
  const added = lines.splice(at, lines.length - old.length);
  return [...lines.slice(0, top), ...added, ...lines.slice(top)].join("");
}

/** toml-patch removes a key's comments with it. They go back where the key was. */
function withLostComments(before: string, after: string): string {
  const kept = new Map<string, number>();
  scanToml(after, { comment: (text) => kept.set(text, (kept.get(text) ?? 0) + 1) });
  const lost: string[] = [];
  scanToml(before, {
    comment: (text) =>
      kept.get(text) ? kept.set(text, kept.get(text)! - 1) : lost.push(`${text}\n`),
  });
  const lines = linesOf(after);
  const at = countAlike(linesOf(before), lines);
  return [...lines.slice(0, at), ...lost, ...lines.slice(at)].join("");
}

/** Lines that did not change keep their own ends, and the others take the end of the first line. */
function encodeLike(bytes: Buffer, before: string, after: string): Buffer {
  const encoding = encodingOf(bytes);
  const raw = new TextDecoder(encoding, { ignoreBOM: true }).decode(bytes);
  const bom = raw.startsWith("\ufeff") ? "\ufeff" : "";
  const [rawLines, old, lines] = [linesOf(raw.slice(bom.length)), linesOf(before), linesOf(after)];
  const head = countAlike(old, lines);
  const tail = countAlike(old.slice(head).reverse(), lines.slice(head).reverse());
  const lineEnd = rawLines[0]?.endsWith("\r\n") ? "\r\n" : "\n";
  const changed = lines.slice(head, lines.length - tail).map((line) => line.replace("\n", lineEnd));
  const text = [bom, ...rawLines.slice(0, head), ...changed, ...rawLines.slice(old.length - tail)];
  const encoded = Buffer.from(text.join(""), encoding === "utf-8" ? "utf8" : "utf16le");
  return encoding === "utf-16be" ? encoded.swap16() : encoded;
}

function linesOf(text: string): string[] {
  return text.split(/(?<=\n)/);
}

/** How many lines two texts begin with in common. */
function countAlike(a: readonly string[], b: readonly string[]): number {
  const first = a.findIndex((line, index) => line !== b[index]);
  return first < 0 ? a.length : first;
}

/** Whether two values are the same in TOML, which has one kind of integer and no order of keys. */
function isSame(a: unknown, b: unknown): boolean {
  if (a instanceof Date && b instanceof Date) return a.toISOString() === b.toISOString();
  if (typeof b === "bigint" && typeof a === "number") return String(a) === String(b);
  if (!(isList(a) && isList(b)) && !(isTable(a) && isTable(b))) return Object.is(a, b);
  const names = new Set([...Object.keys(a), ...Object.keys(b)]);
  return [...names].every((name) => isSame(readPath(a, [name]), readPath(b, [name])));
}
