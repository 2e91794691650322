import { adopt } from "../../../../machines/config/adopt.js";
import type { Path } from "../../../../machines/config/keys.js";
import { isList, isTable, own, type Table } from "../../../../machines/config/Table.js";
import { Spellings } from "./Spellings.js";

type Holder = Record<string, unknown>;

/**
 * A config that takes many writes in a row. The store copies a table at every write to it, which
 * for thousands of variables would be quadratic. Here each table is copied and indexed once.
 */
export class ConfigDraft {
  readonly #base: Table;
  readonly #root: Holder;
  readonly #spellings = new WeakMap<object, Spellings>();

  constructor(base: Table) {
    this.#base = base;
    this.#root = { ...base };
  }

  get root(): Table {
    return this.#root;
  }

  /** The keys of one of the draft's tables. */
  spellingsOf(table: Table): Spellings {
    if (!this.#spellings.has(table)) this.#spellings.set(table, new Spellings(Object.keys(table)));
    return this.#spellings.get(table)!;
  }

  /** Writes an adopted value as `app.set` would: tables merge, and anything else replaces. */
  set(path: Path, value: unknown): void {
    const holder = path.slice(0, -1).reduce((outer, name) => this.#open(outer, name), this.#root);
    this.#merge(holder, path.at(-1)!, value);
  }

  finish(): Table {
    return adopt(this.#root, this.#base);
  }

  #merge(holder: Holder, name: string, value: unknown): void {
    if (!isTable(value) || !isTable(own(holder, name))) return this.#put(holder, name, value);
    const table = this.#open(holder, name);
    for (const [key, inner] of Object.entries(value)) this.#merge(table, key, inner);
  }

  /** The table or array at a key, ready to be changed. Adopted data is frozen, and copies are not. */
  #open(holder: Holder, name: string): Holder {
    const present = own(holder, name) as Holder | undefined;
    if (Object.isFrozen(present)) {
      this.#put(holder, name, isList(present) ? [...present] : { ...present });
    }
    return holder[name] as Holder;
  }

  #put(holder: Holder, name: string, value: unknown): void {
    holder[name] = value;
    this.#spellings.get(holder)?.add(name);
  }
}
