import { squash } from "../../../../machines/config/keys.js";

/** A set of keys that can be found by any spelling: `POOL_SIZE` finds `poolSize` and `pool-size`. */
export class Spellings {
  readonly #keys = new Map<string, string[]>();

  constructor(keys: Iterable<string>) {
    for (const key of keys) this.add(key);
  }

  add(key: string): void {
    const alike = this.find(key);
    if (!alike.includes(key)) this.#keys.set(squash(key), [...alike, key]);
  }

  find(spelling: string): readonly string[] {
    return this.#keys.get(squash(spelling)) ?? [];
  }
}

/** How a new key is spelled: `POOL_SIZE` is `poolSize`. */
export function camelCase(part: string): string {
  const words = part.trim().toLowerCase().replace(/^_+/, "");
  return words.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
}
