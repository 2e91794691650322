import { AppcoreError } from "../../../../machines/AppcoreError.js";
import { formatKey, isIndex, squash, type Path } from "../../../../machines/config/keys.js";
import { isList, isTable, own } from "../../../../machines/config/Table.js";
import type { Shape } from "./Shape.js";

/** The keys of each table or shape that has been searched, by their `squash`. */
const indexes = new WeakMap<object, Map<string, string[]>>();

/** What makes a key known, besides a value and a schema's own keys. */
interface Known {
  /** The keys of `variables.names` that pass through a slot. They are known even if nothing sets them. */
  listed: readonly Path[];
  defaultAt?: (path: Path) => unknown;
}

/** One place in a config: the value that is there, and what the schemas say of it. */
export class Slot {
  readonly value: unknown;
  readonly shape: Shape;
  readonly path: Path;
  readonly #known: Known;

  constructor(value: unknown, shape: Shape, known: Known = { listed: [] }, path: Path = []) {
    this.value = value;
    this.shape = shape;
    this.path = path;
    this.#known = known;
  }

  /** What a schema's default has here. */
  get default(): unknown {
    return this.#known.defaultAt?.(this.path);
  }

  get isTable(): boolean {
    return isTable(this.value) || this.shape.types().includes("object");
  }

  get isList(): boolean {
    return isList(this.value) || (this.value === undefined && this.shape.types().includes("array"));
  }

  /** The known keys that a name can mean: `POOL_SIZE` finds `poolSize` and `pool-size`. */
  matches(name: string): readonly string[] {
    if (isIndex(name) && this.isList) return [name];
    const { value, shape } = this;
    const spelling = squash(name);
    const inTable = (table: unknown): string[] | undefined =>
      isTable(table) ? indexOf(table, Object.keys).get(spelling) : undefined;
    return (
      inTable(value) ??
      indexOf(shape, () => shape.keys()).get(spelling) ??
      inTable(this.default) ??
      this.#listedUnder(spelling)
        .slice(0, 1)
        .map((key) => key[this.path.length]!)
    );
  }

  /** The place that a name means. A name with no case, as in a variable, is new in camelCase. */
  find(name: string, hasCase: boolean): Slot {
    const matches = this.matches(name);
    if (hasCase && matches.includes(name)) return this.child(name);
    if (matches.length > 1) refuseAmbiguous(matches.map((key) => this.child(key)));
    return this.child(matches[0] ?? (hasCase ? name : camelCase(name)));
  }

  /** A new item of an array takes the first one as its model. */
  child(name: string): Slot {
    const value = own(this.value, name) ?? own(this.value, isList(this.value) ? 0 : name);
    const known = { ...this.#known, listed: this.#listedUnder(squash(name)) };
    return new Slot(value, this.shape.child(name), known, [...this.path, name]);
  }

  #listedUnder(spelling: string): Path[] {
    return this.#known.listed.filter((key) => squash(key[this.path.length] ?? ".") === spelling);
  }
}

/** Keeps the index of a table's keys true while a draft adds to that table. */
export function noteNewKey(table: object, key: string): void {
  const index = indexes.get(table);
  if (index) addKey(index, key);
}

function indexOf<T extends object>(
  holder: T,
  keysOf: (holder: T) => readonly string[],
): Map<string, string[]> {
  if (!indexes.has(holder)) indexes.set(holder, keysOf(holder).reduce(addKey, new Map()));
  return indexes.get(holder)!;
}

function addKey(index: Map<string, string[]>, key: string): Map<string, string[]> {
  const alike = index.get(squash(key)) ?? [];
  return alike.includes(key) ? index : index.set(squash(key), [...alike, key]);
}

function camelCase(name: string): string {
  const words = name.trim().toLowerCase().replace(/^_+/, "");
  return words.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
}

export function refuseAmbiguous(keys: readonly Slot[], fix = "Rename one."): never {
  refuse(`It could mean ${keys.map(({ path }) => formatKey(path)).join(" or ")}. ${fix}`);
}

/** Refuses the variable or override that is being applied. The caller adds its name. */
export function refuse(message: string): never {
  throw new AppcoreError("APPCORE_INVALID_OVERRIDE", message);
}
