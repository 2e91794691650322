import type { Path } from "../../machines/config/keys.js";
import type { Core } from "./Core.js";
import type { Listener } from "./Emitter.js";
import type { PluginRun } from "./PluginRun.js";

interface Watcher {
  path: Path;
  listener: Listener;
  owner: PluginRun | undefined;
  seen: unknown;
}

/** Calls `watch` listeners. Unchanged values keep their identity, so comparing them is enough. */
export class Watchers {
  stale = false;
  readonly #core: Core;
  readonly #watchers = new Set<Watcher>();
  #announcing = false;

  constructor(core: Core) {
    this.#core = core;
  }

  add(path: Path, listener: Listener): () => void {
    const watcher = { path, listener, owner: this.#core.owner, seen: this.#core.read(path) };
    this.#watchers.add(watcher);
    return () => void this.#watchers.delete(watcher);
  }

  /** A write made by a listener is announced when that listener has returned. */
  announce(): void {
    if (this.#announcing || !this.#watchers.size) return;
    this.#announcing = true;
    while (this.stale) {
      this.stale = false;
      for (const watcher of this.#watchers) {
        const previous = watcher.seen;
        watcher.seen = this.#core.read(watcher.path);
        if (Object.is(previous, watcher.seen)) continue;
        this.#core.attempt(watcher.listener, [watcher.seen, previous], watcher.owner);
      }
    }
    this.#announcing = false;
  }
}
