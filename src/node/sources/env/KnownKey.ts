import { isIndex, type Path } from "../../../../machines/config/keys.js";
import { isList, isTable, own } from "../../../../machines/config/Table.js";
import { nearestKey } from "../../../config/nearestKey.js";
import { modelItem } from "./coerce.js";
import type { Shape } from "./Shape.js";
import { camelCase, Spellings } from "./Spellings.js";

/** No real name has more, and the ways to split one grow quickly. */
const MAX_WORDS = 16;

/** A key that the config or a schema has, from which the keys under it can be found. */
export class KnownKey {
  readonly path: Path;
  readonly #value: unknown;
  readonly #shape: Shape;
  readonly #children = new Map<string, KnownKey>();
  #spellings: Spellings | undefined;

  constructor(value: unknown, shape: Shape, path: Path = []) {
    this.path = path;
    this.#value = value;
    this.#shape = shape;
  }

  get isTable(): boolean {
    return isTable(this.#value) || this.#shape.showsKeys || this.#shape.types().includes("object");
  }

  /** The key that some parts lead to, however they are spelled. */
  find([first, ...rest]: Path): KnownKey | undefined {
    return first === undefined ? this : this.#child(first)?.find(rest);
  }

  /** Some parts in their known spellings, as far as they are known. */
  respell([first, ...rest]: Path): Path {
    if (first === undefined) return this.path;
    return this.#child(first)?.respell(rest) ?? [...this.path, first, ...rest];
  }

  /** The key that some parts lead to if each that is unknown is taken for a misspelling. */
  findNearest([first, ...rest]: Path): KnownKey | undefined {
    if (first === undefined) return this;
    const child = this.#child(first) ?? this.#child(nearestKey(first, this.#keys()) ?? first);
    return child?.findNearest(rest);
  }

  /** The key that the same words lead to if they are split into parts in any other way. */
  findByWords(parts: Path): KnownKey | undefined {
    const words = wordsOf(parts);
    return words.length && words.length <= MAX_WORDS ? this.#follow(words) : undefined;
  }

  /** The new key that some parts may mean if they begin with a table's name: `DB_PIN` for `db.pin`. */
  findInTable(parts: Path): Path | undefined {
    const unknown = parts.findIndex((_, index) => !this.find(parts.slice(0, index + 1)));
    if (unknown < 0) return undefined;
    const words = wordsOf([parts[unknown]!]);
    for (let count = Math.min(words.length - 1, MAX_WORDS); count > 0; count--) {
      const table = this.find(parts.slice(0, unknown))!.#follow(words.slice(0, count));
      const rest = [words.slice(count).join("_"), ...parts.slice(unknown + 1)];
      if (table?.isTable) return [...table.path, ...rest.map(camelCase)];
    }
    return undefined;
  }

  #follow(words: readonly string[]): KnownKey | undefined {
    if (!words.length) return this;
    for (let count = 1; count <= words.length; count++) {
      const child = this.#child(words.slice(0, count).join(""));
      const found = child && child.#follow(words.slice(count));
      if (found) return found;
    }
    return undefined;
  }

  #keys(): string[] {
    return [...(isTable(this.#value) ? Object.keys(this.#value) : []), ...this.#shape.keys()];
  }

  #child(spelling: string): KnownKey | undefined {
    const [value, shape] = [this.#value, this.#shape];
    this.#spellings ??= new Spellings(this.#keys());
    const isItem = isIndex(spelling) && (isList(value) || shape.types().includes("array"));
    const name = isItem ? spelling : this.#spellings.find(spelling)[0];
    if (name === undefined) return undefined;
    if (!this.#children.has(name)) {
      const inner = isItem ? modelItem(value, name) : own(value, name);
      this.#children.set(name, new KnownKey(inner, shape.child(name), [...this.path, name]));
    }
    return this.#children.get(name);
  }
}

function wordsOf(parts: Path): string[] {
  return parts.flatMap((part) => part.split(/[\s._-]+|(?<=[a-z\d])(?=[A-Z])/)).filter(Boolean);
}
