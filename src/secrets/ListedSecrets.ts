import { isIndex, parseKey, spell, type Key, type Path } from "../../machines/config/keys.js";
import { isList, own, type Table } from "../../machines/config/Table.js";
import { leavesOf } from "./mapLeaves.js";

/** One layer of config. With `isSecret`, every value in it is secret whatever its name. */
export interface SecretLayer {
  data: Table;
  isSecret?: boolean | undefined;
  /** The part of `data` that is secret, if the rest is not. */
  secretPart?: Table | undefined;
}

/** A list under a misspelt name gets a warning from the loader, and must still hide its keys. */
const LIST_NAMES = ["secretKeys", "secret_keys", "secret-keys", "secretkeys", "SECRET_KEYS"];

/**
 * The keys that are secret whatever they hold, in any spelling: those that `secretKeys` lists, and
 * those that a secret layer sets. `users.pin` also covers `users.0.pin`.
 */
export class ListedSecrets {
  /** Each key once, the latest last. */
  readonly paths: Path[] = [];
  readonly #keys = new Set<string>();
  readonly #parents = new Set<string>();
  /** As they were written. A list that grows is given again whole each time. */
  readonly #entries = new Set<unknown>();

  constructor(paths: readonly Path[] = []) {
    for (const path of paths) this.#add(path);
  }

  addLayer({ data, isSecret }: SecretLayer): void {
    for (const name of LIST_NAMES) this.addSetting([name], own(data, name));
    if (isSecret) for (const { path } of leavesOf(data)) this.#add(path);
  }

  /** Takes on the keys that a setting lists, if it is `secretKeys`. */
  addSetting([name]: Path, value: unknown): void {
    if (!LIST_NAMES.includes(name!) || value === undefined || value === null) return;
    for (const key of isList(value) ? value : [value]) {
      if (this.#entries.has(key)) continue;
      this.#add(pathOf(key));
      if (typeof key === "string") this.#entries.add(key);
    }
  }

  #add(path: Path): void {
    const key = spell(path);
    if (this.#keys.has(key)) return;
    this.paths.push(path);
    this.#keys.add(key);
    key.split(".").forEach((_, depth, parts) => this.#parents.add(spell(parts.slice(0, depth))));
  }

  /** Whether a path is listed, or lies under one that is. */
  covers(path: Path): boolean {
    return this.#keys.size > 0 && path.some((_, depth) => this.has(path.slice(0, depth + 1)));
  }

  has(path: Path): boolean {
    return isIn(this.#keys, path);
  }

  hasUnder(path: Path): boolean {
    return isIn(this.#parents, path);
  }
}

function isIn(keys: Set<string>, path: Path): boolean {
  return (
    keys.size > 0 &&
    (keys.has(spell(path)) ||
      (path.some(isIndex) && keys.has(spell(path.filter((part) => !isIndex(part))))))
  );
}

/** A malformed entry must not switch masking off for the rest. */
function pathOf(key: unknown): Path {
  try {
    return parseKey(key as Key);
  } catch {
    return [String(key)];
  }
}
