import { adopt } from "../../machines/config/adopt.js";
import type { ConfigWrite, Draft } from "../../machines/config/applyWrite.js";
import { diff } from "../../machines/config/diff.js";
import { isIndex, type Path } from "../../machines/config/keys.js";
import { readPath } from "../../machines/config/paths.js";
import { EMPTY, isList, isTable, own, type Table } from "../../machines/config/Table.js";

/** One adopted value for one key. Undefined removes the key. */
export interface Write {
  path: Path;
  value: unknown;
  /** Whether a table hides the table beneath it. Otherwise the two merge. */
  replaces?: boolean | undefined;
  /** Whether it only fills a gap. This is for a default that the lowest layer could not show. */
  isDefault?: boolean;
  /** Whether a removal is remembered even though no lower layer has the key now. */
  lasts?: boolean | undefined;
}

/** What has been written at one key, and under it. */
export interface WriteNode {
  /** For a table this is `EMPTY`, and for an array whose items were written it is that array. */
  value: unknown;
  /** Whether `value` stands in place of what lies beneath. Otherwise it fills a gap there. */
  hides: boolean;
  isDefault: boolean;
  keys: Map<string, WriteNode> | undefined;
  owner: symbol;
  /** What it was last laid over, and the result. So a write costs no work under other keys. */
  laid?: { beneath: unknown; result: unknown } | undefined;
}

/**
 * A layer that can also hide keys and change single items of an array. It has one node for each
 * key that was written, so it grows with the config and not with the number of writes.
 */
export class Writes {
  root: WriteNode;
  /** Marks the nodes that may be changed in place. The others are shared with an earlier layer. */
  readonly #owner = Symbol();

  /** Begins as a copy of `earlier`, which must not be changed afterwards. */
  constructor(earlier?: Writes) {
    this.root = earlier?.root ?? { ...this.#blank(), value: EMPTY };
  }

  layOver(beneath: Table): Table {
    return layOver(this.root, beneath) as Table;
  }

  /** `beneath` is the merge of the layers under this one. */
  add(write: Write, beneath: Table): void {
    this.#write((this.root = this.#own(this.root)), beneath, write.value, write, 0);
  }

  /** Drops the writes at and under a path, so that what lies beneath shows there again. */
  revert(path: Path): void {
    const visit = (old: WriteNode, depth: number): WriteNode | undefined => {
      const name = path[depth];
      if (name === undefined) return undefined;
      const node = this.#own(old);
      const child = node.keys?.get(name);
      if (!child && !(hidesKeys(node) && depth === path.length - 1)) return old;
      const kept = (child && visit(child, depth + 1)) ?? (hidesKeys(node) && this.#blank());
      if (kept) (node.keys ??= new Map()).set(name, kept);
      else node.keys!.delete(name);
      return node.hides || node.keys!.size ? node : undefined;
    };
    this.root = visit(this.root, 0) ?? { ...this.#blank(), value: EMPTY };
  }

  /** The node for a path or, if there is none, the nearest one above it. */
  nearest(path: Path): { node: WriteNode; isExact: boolean } {
    let node = this.root;
    for (const name of path) {
      const child = node.keys?.get(name);
      if (!child) return { node, isExact: false };
      node = child;
    }
    return { node, isExact: true };
  }

  #write(node: WriteNode, beneath: unknown, value: unknown, write: Write, depth: number): void {
    const step = write.path[depth];
    if (step === undefined && (write.replaces || !isTable(value))) {
      node.value = isTable(value) ? EMPTY : value;
      node.hides ||= !write.isDefault;
      node.isDefault = !!write.isDefault;
      node.keys = undefined;
      if (!isTable(value)) return;
    }
    const ground = open(node, beneath, step, write);
    const keys = (node.keys ??= new Map());
    for (const name of step === undefined ? Object.keys(value as Table) : [step]) {
      const old = keys.get(name);
      const child = old ? this.#own(old) : this.#blank(hidesKeys(node));
      const under = beneathKey(ground, beneath, name);
      this.#write(child, under, step === undefined ? own(value, name) : value, write, depth + 1);
      const isRemoved = isRemoval(child) && !isList(ground);
      if (isRemoved && !write.lasts && (under === undefined || node.hides)) keys.delete(name);
      else if (child !== old) keys.set(name, child);
    }
  }

  #blank(hides = false): WriteNode {
    return { value: undefined, hides, isDefault: false, keys: undefined, owner: this.#owner };
  }

  /** The node, ready to be changed. */
  #own(node: WriteNode): WriteNode {
    if (node.laid) node.laid = undefined;
    if (node.owner === this.#owner) return node;
    return { ...node, keys: node.keys && new Map(node.keys), owner: this.#owner };
  }
}

/** What an event adds to the layer of writes. `after` is the config with the event applied. */
export function writesOf(event: ConfigWrite, path: Path, before: Table, after: Table): Write[] {
  if (event.type === "config.update") {
    return diff(before, after).map((change) => ({ path: change.path, value: change.after }));
  }
  const given = event.type === "config.unset" ? (path.length ? undefined : EMPTY) : event.value;
  if (given === undefined && after === before) return [];
  const value = typeof given === "object" ? adopt(given, readPath(after, path)) : given;
  return [{ path, value, replaces: event.type !== "config.set" }];
}

/** The writes at and under a node that hide what lies beneath them: removals, and whole tables. */
export function hidingWrites(node: WriteNode, path: Path = [], found: Write[] = []): Write[] {
  if (isRemoval(node) || hidesKeys(node)) {
    found.push({ path, value: node.value, replaces: true });
  }
  for (const [name, child] of node.keys ?? []) hidingWrites(child, [...path, name], found);
  return found;
}

/** Whether the program has written a value at or under a node. */
export function hasValue(node: WriteNode): boolean {
  const isValue = node.hides && node.value !== undefined && !node.isDefault;
  return isValue || [...(node.keys?.values() ?? [])].some(hasValue);
}

export function isRemoval(node: WriteNode): boolean {
  return node.hides && node.value === undefined;
}

function hidesKeys(node: WriteNode): boolean {
  return node.hides && node.value === EMPTY;
}

/** The value that a node's keys are laid over. Written values keep a table or array that can hold them. */
function groundOf(node: WriteNode, beneath: unknown): unknown {
  if (node.hides || beneath === undefined) return node.value;
  const fits = isList(node.value)
    ? isList(beneath) && [...(node.keys?.keys() ?? [])].every((index) => +index < beneath.length)
    : isTable(beneath);
  return fits || !hasValue(node) ? beneath : node.value;
}

function beneathKey(ground: unknown, beneath: unknown, name: string): unknown {
  return isList(ground) ? own(ground, name) : isTable(beneath) ? own(beneath, name) : undefined;
}

/** Makes a node ready for a write under it, and returns its ground. `step` is the key's next part. */
function open(node: WriteNode, beneath: unknown, step: string | undefined, write: Write): unknown {
  const ground = groundOf(node, beneath);
  const isItem = isList(ground) && step !== undefined && isIndex(step);
  if (!isItem && !isTable(ground)) {
    node.hides ||= ground !== undefined;
    node.isDefault = !!write.isDefault;
    node.keys = undefined;
    return (node.value = EMPTY);
  }
  if (isItem !== isList(node.value)) node.keys = node.value = undefined;
  node.hides ||= beneath !== undefined && ground !== beneath;
  // An array that the program lengthens is its own from then on.
  node.hides ||= isItem && +step >= ground.length && !write.isDefault;
  node.isDefault &&= !!write.isDefault;
  // A removal alone does not keep its table there when the layer beneath has dropped it.
  if (isItem || write.value !== undefined) node.value = isItem ? ground : EMPTY;
  return ground;
}

function layOver(node: WriteNode, beneath: unknown): unknown {
  if (node.laid && node.laid.beneath === beneath) return node.laid.result;
  const ground = groundOf(node, beneath);
  const list = isList(node.value);
  if (!node.keys?.size || !(list ? isList(ground) : isTable(ground))) return ground;
  const result = (list ? [...(ground as unknown[])] : { ...(ground as Table) }) as Draft;
  for (const [name, child] of node.keys) {
    const value = layOver(child, beneathKey(ground, beneath, name));
    if (value !== undefined || (list && (node.hides || name in result))) result[name] = value;
    else delete result[name];
  }
  // Spreading turns the holes of a lengthened array into plain undefined.
  node.laid = { beneath, result: Object.freeze(isList(result) ? [...result] : result) };
  return node.laid.result;
}
