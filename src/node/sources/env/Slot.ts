import { AppcoreError } from "../../../../machines/AppcoreError.js";
import { formatKey, isIndex, squash, type Path } from "../../../../machines/config/keys.js";
import { isList, isTable, own } from "../../../../machines/config/Table.js";
import { Shape } from "./Shape.js";

/** The keys of each table or shape that has been searched, by their `squash`. */
const indexes = new WeakMap<object, Map<string, string[]>>();

/** One place in a config: the value that is there, and what the schemas say of it. */
export class Slot {
  readonly value: unknown;
  readonly shape: Shape;
  readonly path: Path;
  /** The keys of `variables.names` as nested tables. They are known even if nothing sets them. */
  readonly #listed: unknown;
  readonly #parent: Slot | undefined;

  constructor(value: unknown, shape: Shape, listed?: unknown, parent?: Slot, name?: string) {
    this.value = value;
    this.shape = shape;
    this.path = parent ? [...parent.path, name!] : [];
    this.#listed = listed;
    this.#parent = parent;
  }

  /** What a schema's default has here. The default of a table wins over that of its key. */
  get default(): unknown {
    const outer = this.#parent?.default;
    return own(isTable(outer) && outer, this.path.at(-1)!) ?? this.shape.default;
  }

  get isTable(): boolean {
    return isTable(this.value) || this.shape.types.includes("object");
  }

  /** The array that setting one item would change. Undefined if this is no place for an array. */
  get list(): readonly unknown[] | undefined {
    const empty = this.shape.types.includes("array") ? [] : undefined;
    const list = this.value === undefined ? (this.default ?? empty) : this.value;
    return isList(list) ? list : undefined;
  }

  /** Whether only running a Zod 3 schema can tell the type here. A `catchall` yields to a known value. */
  get isHidden(): boolean {
    const { shape } = this;
    const isUnknown = !shape.parts.length && this.value === undefined && this.default === undefined;
    return shape.hasHereOrAbove("isOpaque") || (isUnknown && !!shape.above?.has("hidesRest"));
  }

  /** The slots from the root down to this one. */
  get lineage(): Slot[] {
    return [...(this.#parent?.lineage ?? []), this];
  }

  /** The known keys that a name can mean: `POOL_SIZE` finds `poolSize` and `pool-size`. */
  matches(name: string): readonly string[] {
    if (isIndex(name) && this.list) return [name];
    return (
      keysLike(name, this.value) ??
      keysLike(name, this.shape) ??
      keysLike(name, this.default) ??
      keysLike(name, this.#listed) ??
      []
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
    const list = isIndex(name) && this.list;
    const value = list ? (own(list, name) ?? list[0]) : own(this.value, name);
    const listed = own(this.#listed, keysLike(name, this.#listed)?.[0] ?? name);
    return new Slot(value, this.shape.child(name), listed, this, name);
  }
}

/** Keeps the index of a table's keys true while a draft adds to that table. */
export function noteNewKey(table: object, key: string): void {
  const index = indexes.get(table);
  if (index) addKey(index, key);
}

/** The keys of a table or a shape that differ from a name only in their spelling, if there are any. */
function keysLike(name: string, holder: unknown): string[] | undefined {
  if (!isTable(holder) && !(holder instanceof Shape)) return undefined;
  if (!indexes.has(holder)) {
    const keys = holder instanceof Shape ? holder.keys() : Object.keys(holder);
    indexes.set(holder, keys.reduce(addKey, new Map()));
  }
  return indexes.get(holder)!.get(squash(name));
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
