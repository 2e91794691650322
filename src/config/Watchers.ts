import { AppcoreError } from "../../machines/AppcoreError.js";
import type { Change } from "../../machines/config/diff.js";
import { formatKey, type Path } from "../../machines/config/keys.js";

export type WatchListener = (value: unknown, previous: unknown) => void;

interface Watcher {
  path: Path;
  listener: WatchListener;
  seen: unknown;
}

/** How often one change may set off the same watcher, through the writes of watchers. */
const MAX_ROUNDS = 1000;

/** Calls `watch` listeners. Unchanged values keep their identity, so comparing them is enough. */
export class Watchers {
  readonly #read: (path: Path) => unknown;
  readonly #onEndless: (error: AppcoreError) => void;
  /** By the first part of their key, so that a write need not ask every one. */
  readonly #groups = new Map<string | undefined, Set<Watcher>>();
  readonly #stale = new Set<string | undefined>();
  #announcing = false;

  constructor(read: (path: Path) => unknown, onEndless: (error: AppcoreError) => void) {
    this.#read = read;
    this.#onEndless = onEndless;
  }

  /** The listener must not throw. Returns its remover. */
  add(path: Path, listener: WatchListener): () => void {
    const watcher = { path, listener, seen: this.#read(path) };
    const group = this.#groups.get(path[0]) ?? new Set();
    this.#groups.set(path[0], group.add(watcher));
    return () => {
      if (group.delete(watcher) && !group.size) this.#groups.delete(path[0]);
    };
  }

  note(changes: readonly Change[]): void {
    if (!this.#groups.size) return;
    for (const { path } of changes) {
      for (const name of path.length ? [path[0], undefined] : this.#groups.keys())
        this.#stale.add(name);
    }
  }

  /** A write made by a listener is announced when that listener has returned. */
  announce(): void {
    if (this.#announcing || !this.#stale.size) return;
    this.#announcing = true;
    const rounds = new Map<Watcher, number>();
    for (const name of this.#stale) {
      this.#stale.delete(name);
      for (const watcher of this.#groups.get(name) ?? []) {
        const previous = watcher.seen;
        watcher.seen = this.#read(watcher.path);
        if (Object.is(previous, watcher.seen)) continue;
        const round = (rounds.get(watcher) ?? 0) + 1;
        rounds.set(watcher, round);
        if (round <= MAX_ROUNDS) watcher.listener(watcher.seen, previous);
        else if (round === MAX_ROUNDS + 1) this.#onEndless(endless(watcher.path));
      }
    }
    this.#announcing = false;
  }
}

function endless(path: Path): AppcoreError {
  const key = formatKey(path);
  const message = `Watchers have changed ${key || "the config"} ${MAX_ROUNDS} times in a row. A watcher must stop writing what it watches.`;
  return new AppcoreError("APPCORE_STUCK", message, { key });
}
