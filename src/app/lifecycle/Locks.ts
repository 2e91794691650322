import type { Core } from "../Core.js";
import type { PluginRun } from "../plugins/PluginRun.js";

/** A lock that is held now. `since` is in milliseconds since 1970. */
export interface HeldLock {
  readonly label: string;
  readonly plugin: string | undefined;
  readonly since: number;
}

export interface Lock extends HeldLock {
  id: number;
  /** The plugin whose start this lock keeps open, if any. */
  holding: PluginRun | undefined;
  /** For a lock taken after an `await`, whose owner is unknown: the plugins it may belong to. */
  suspects: string[] | undefined;
}

/** Among more locks than this, a guess at an owner would name too many to help. */
const FEW = 10;

/**
 * Puts names to the locks that the chart counts. A promise's lock is counted in a batch, which
 * costs far fewer events; the chart hears at once when the batch opens or empties, and otherwise
 * in the next task.
 */
export class Locks {
  held = new Set<Lock>();
  readonly #core: Core;
  #lastId = 0;
  #list: readonly HeldLock[] | undefined;
  /** How many locks we have asked the chart to count, and how many of those are the batch's. */
  #counted = 0;
  #countedForBatch = 0;
  #batch = 0;
  #cancelFlush: (() => void) | undefined;
  #foreign: Lock | undefined;

  constructor(core: Core) {
    this.#core = core;
  }

  /** The same array until a lock is taken or freed. */
  get waiting(): readonly HeldLock[] {
    return (this.#list ??= Object.freeze(
      Array.from(this.held, ({ label, plugin, since }) => Object.freeze({ label, plugin, since })),
    ));
  }

  /** Takes a lock, and returns the function that frees it. Call that once. */
  take(label: string, owner: PluginRun | undefined, batched: boolean): () => void {
    const lock = this.#open(label, owner);
    this.count(1, batched);
    return () => {
      this.#close(lock);
      this.count(-1, batched);
      this.#core.plugins.checkForStall();
    };
  }

  /** Changes the chart's count without naming a lock. */
  count(change: number, batched: boolean): void {
    if (!batched) return this.#send(change);
    this.#batch += change;
    if (!this.#batch || !this.#countedForBatch) this.#flush();
    else this.#cancelFlush ??= this.#core.background.timer(this.#flush, 0);
  }

  /** Gives the locks that others sent straight to the actor one name between them. */
  noticeForeign(total: number): void {
    if (total > this.#counted) {
      this.#foreign ??= this.#open("lock event", undefined);
    } else if (this.#foreign) {
      const lock = this.#foreign;
      this.#foreign = undefined;
      this.#close(lock);
      this.#core.plugins.checkForStall();
    }
  }

  #open(label: string, owner: PluginRun | undefined): Lock {
    const plugin = owner?.name;
    const id = ++this.#lastId;
    const holding = owner?.hold() ? owner : undefined;
    const suspects =
      owner || this.held.size > FEW
        ? undefined
        : [...this.held].flatMap((other) => other.holding?.name ?? []);
    const lock = { id, label, plugin, since: Date.now(), holding, suspects };
    this.held.add(lock);
    this.#list = undefined;
    this.#core.journal.record({ type: "lock", id, label, plugin, pluginId: owner?.id });
    return lock;
  }

  /** Comes before the count drops, so that plugins which may now start take their locks first. */
  #close(lock: Lock): void {
    // A Set that empties over and over reallocates in the old heap, which a long chain feels.
    if (this.held.size > 1) this.held.delete(lock);
    else this.held = new Set();
    this.#list = undefined;
    this.#core.journal.record({ type: "release", id: lock.id });
    lock.holding?.release();
  }

  readonly #flush = (): void => {
    this.#cancelFlush?.();
    this.#cancelFlush = undefined;
    const change = this.#batch - this.#countedForBatch;
    this.#countedForBatch = this.#batch;
    if (change) this.#send(change);
  };

  #send(change: number): void {
    this.#counted += change;
    this.#core.actor.send({ type: change > 0 ? "lock" : "release", count: Math.abs(change) });
  }
}

/** One line for each lock, with its plugin and age. Mask it before it is shown. */
export function describeLocks(locks: Iterable<Lock>): string {
  const quote = (text: string): string => JSON.stringify(text);
  return Array.from(locks, ({ label, plugin, since, suspects }) => {
    const guess = suspects?.length ? `, perhaps of plugin ${suspects.map(quote).join(" or ")}` : "";
    const owner = plugin === undefined ? guess : ` of plugin ${quote(plugin)}`;
    return `\n  - ${quote(label)}${owner}, held for ${Date.now() - since} ms`;
  }).join("");
}
