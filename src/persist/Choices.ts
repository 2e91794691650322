import { AppcoreError } from "../../machines/AppcoreError.js";
import { formatKey, type Path } from "../../machines/config/keys.js";
import { readPath } from "../../machines/config/paths.js";
import { isEqual } from "../../machines/config/reuse.js";
import { EMPTY, isList, isTable } from "../../machines/config/Table.js";
import type { Stack } from "../config/Stack.js";
import { hasValue, type Write, type WriteNode } from "../config/Writes.js";

/**
 * Some of the program's writes, by key. Each is a value that is no table, a removal, or an empty
 * table that hides the table beneath it. A table comes before the keys in it.
 */
export type Choices = ReadonlyMap<string, Write>;

export function toChoices(writes: readonly Write[]): Choices {
  const outerFirst = writes.toSorted((one, other) => one.path.length - other.path.length);
  return new Map(
    outerFirst.map(({ path, value }) => [idOf(path), { path, value, replaces: true, lasts: true }]),
  );
}

/** The program's writes at and under some keys. Throws if JSON cannot hold one. */
export function choicesIn({ writes, merged }: Stack, keys: readonly Path[]): Choices {
  const found: Write[] = [];
  function add(path: Path, value: unknown): void {
    assertJson(value, path);
    found.push({ path, value });
  }
  function visit(node: WriteNode, path: Path): void {
    if (isList(node.value) && hasValue(node)) return add(path, readPath(merged, path));
    if (node.hides) add(path, node.isDefault ? undefined : node.value);
    if (node.value === EMPTY || node.value === undefined) {
      for (const [name, child] of node.keys ?? []) visit(child, [...path, name]);
    }
  }
  for (const key of keys) {
    const { node, isExact } = writes.nearest(key);
    if (isExact) visit(node, key);
    else if (node.hides) add(key, readPath(merged, key));
  }
  return toChoices(found);
}

/** The paths at which two sets of choices differ. */
export function differences(one: Choices, other: Choices): Path[] {
  if (one === other) return [];
  const isSame = (key: string): boolean =>
    one.has(key) && other.has(key) && isEqual(one.get(key)!.value, other.get(key)!.value);
  return [...new Map([...one, ...other])].flatMap(([key, { path }]) => (isSame(key) ? [] : [path]));
}

/** The choices at and under some paths. */
export function within(choices: Choices, paths: readonly Path[]): Write[] {
  const ids = new Set(paths.map(idOf));
  return [...choices.values()].filter(({ path }) => idsDownTo(path).some((id) => ids.has(id)));
}

/** `base`, with what `winner` has, or lacks, at and under some paths. */
export function overlay(base: Choices, winner: Choices, paths: readonly Path[]): Choices {
  const won = within(winner, paths);
  const lost = new Set(within(base, paths));
  const tables = new Set(won.flatMap(({ path }) => idsDownTo(path.slice(0, -1))));
  const kept = [...base].filter(
    ([id, write]) => !lost.has(write) && (write.value === EMPTY || !tables.has(id)),
  );
  return new Map([...kept, ...toChoices(won)]);
}

function idOf(path: Path): string {
  return idsDownTo(path).at(-1)!;
}

/** A text for the whole config and for each key on the way down a path. Lengths keep the parts apart. */
function idsDownTo(path: Path): string[] {
  const ids = [""];
  for (const part of path) ids.push(`${ids.at(-1)}${part.length}:${part}`);
  return ids;
}

function assertJson(value: unknown, path: Path): void {
  if (isList(value) || isTable(value)) {
    for (const [name, inner] of Object.entries(value)) {
      // JSON would turn an undefined item into null.
      assertJson(inner === undefined && isList(value) ? NaN : inner, [...path, name]);
    }
  } else if (
    !/^(undefined|string|boolean)$/.test(typeof value) &&
    value !== null &&
    !Number.isFinite(value)
  ) {
    const key = formatKey(path);
    const message = `${key} is saved as JSON, which cannot hold this value. Write it as text, a finite number or plain data.`;
    throw new AppcoreError("APPCORE_INVALID_VALUE", message, { key });
  }
}
