import type { Path } from "../../machines/config/keys.js";
import { isList, isTable, own, type Table } from "../../machines/config/Table.js";

/** `true` claims a whole value; a map claims parts of one. */
type Claim = true | Map<string, Claim>;

/**
 * Which parts of the config the program wrote itself. It holds keys and never values, so it grows
 * with the config and not with the number of writes.
 */
export class RuntimeWrites {
  #root: Claim = new Map();

  /** Claims the whole value at a path, as `reset` does. */
  claim(path: Path): void {
    if (path.length) this.#open(path, path.length - 1)?.set(path.at(-1)!, true);
    else this.#root = true;
  }

  /** Claims only what a merged value holds, as `set` does. */
  claimLeaves(path: Path, value: unknown): void {
    if (!isTable(value)) return this.claim(path);
    if (!this.#open(path, path.length)) return;
    for (const name of Object.keys(value)) this.claimLeaves([...path, name], value[name]);
  }

  forget(path: Path): void {
    const above = path.slice(0, -1);
    const parent = this.#find(above);
    if (!path.length) this.#root = new Map();
    // A map left empty would go on claiming that a table stands there.
    else if (parent !== true && parent?.delete(path.at(-1)!) && !parent.size) this.forget(above);
  }

  /** Undoes `claimLeaves` for what a merged value holds. */
  forgetLeaves(path: Path, value: unknown): void {
    if (!isTable(value)) return this.forget(path);
    for (const name of Object.keys(value)) this.forgetLeaves([...path, name], value[name]);
  }

  /** Whether the program wrote the whole value at a path, or one above it. */
  covers(path: Path): boolean {
    return this.#find(path) === true;
  }

  /** Whether the program wrote at, above or under a path. */
  touches(path: Path): boolean {
    const claim = this.#find(path);
    // The root has a map from the start. Any other map was made by a write.
    return claim === true || (path.length ? claim !== undefined : claim!.size > 0);
  }

  /** Lays the claimed parts of `current` over a freshly loaded config. */
  carryOver(loaded: Table, current: Table): Table {
    return carry(this.#root, loaded, current) as Table;
  }

  #find(path: Path): Claim | undefined {
    let claim: Claim | undefined = this.#root;
    for (const part of path) claim = claim === true ? true : claim?.get(part);
    return claim;
  }

  /** The map for the first `depth` parts, made if need be. None if a parent is claimed whole. */
  #open(path: Path, depth: number): Map<string, Claim> | undefined {
    let claim = this.#root;
    for (let index = 0; index < depth && claim !== true; index++) {
      let child = claim.get(path[index]!);
      if (!child) claim.set(path[index]!, (child = new Map()));
      claim = child;
    }
    return claim === true ? undefined : claim;
  }
}

function carry(claim: Claim, loaded: unknown, current: unknown): unknown {
  if (claim === true) return current;
  const list = isList(current);
  // Items that the program wrote keep their array if the loaded one no longer has room for them.
  if (list && !(isList(loaded) && [...claim.keys()].every((index) => +index < loaded.length))) {
    return current;
  }
  if (!list && !isTable(current)) return loaded;
  if (!claim.size && isTable(loaded)) return loaded;

  const start = list || isTable(loaded) ? loaded : undefined;
  const result = Object.assign(list ? [] : {}, start) as Record<string, unknown>;
  for (const [name, inner] of claim) {
    result[name] = carry(inner, own(start, name), own(current, name));
    if (!list && result[name] === undefined) delete result[name];
  }
  return Object.freeze(result);
}
