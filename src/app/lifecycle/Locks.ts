import { tick } from "../../../machines/clock.js";
import type { StateName } from "../../../machines/lifecycleTypes.js";
import type { AppBase } from "../base/AppBase.js";
import type { LockKind } from "../base/JournalEvent.js";
import type { PluginRun } from "./PluginRun.js";
import { isStarting } from "./states.js";

/** A lock that is held now. `since` is in milliseconds since 1970. */
export interface HeldLock {
  readonly label: string;
  readonly plugin: string | undefined;
  readonly since: number;
}

export interface Lock extends HeldLock {
  id: number;
  kind: LockKind;
  /** For a hook's lock, the state that the hook is for. */
  state: StateName | undefined;
  /** `since`, on the monotonic clock. */
  sinceTick: number;
  /** The plugin whose start this lock keeps open, if any. */
  holding: PluginRun | undefined;
  /** For a lock taken after an `await`, whose owner is unknown: the plugins it may belong to. */
  suspects: string[] | undefined;
}

interface LocksHost extends AppBase {
  plugins: { checkForStall(): void };
}

/** Among more locks than this, a guess at an owner would name too many to help. */
const FEW = 10;

/**
 * Puts names to the locks that the chart counts. A promise's lock is counted in a batch, which
 * costs far fewer events; the chart hears at once when the batch opens or empties, and otherwise
 * by a timer.
 */
export class Locks {
  held = new Set<Lock>();
  readonly #host: LocksHost;
  #lastId = 0;
  #list: readonly HeldLock[] | undefined;
  /** How many locks we have asked the chart to count, and how many of those are the batch's. */
  #counted = 0;
  #countedForBatch = 0;
  #unnamed = 0;
  #batch = 0;
  #flushTimer: ReturnType<typeof setTimeout> | undefined;
  #foreign: Lock | undefined;

  constructor(host: LocksHost) {
    this.#host = host;
  }

  /** The same array until a lock is taken or freed. */
  get waiting(): readonly HeldLock[] {
    return (this.#list ??= Object.freeze(
      Array.from(this.held, ({ label, plugin, since }) => Object.freeze({ label, plugin, since })),
    ));
  }

  /** Whether anything that belongs to a start is unfinished, as opposed to a hook of a later state. */
  get isHoldingStart(): boolean {
    for (const { state } of this.held) if (!state || isStarting(state)) return true;
    return this.#unnamed > 0;
  }

  /** Takes a lock, and returns the function that frees it. Call that once. */
  take(kind: LockKind, label: string, owner: PluginRun | undefined, state?: StateName): () => void {
    const lock = this.#open(kind, label, owner, state);
    this.#count(kind, 1);
    return () => {
      this.#close(lock);
      this.#count(kind, -1);
      this.#host.plugins.checkForStall();
    };
  }

  /** Holds the app in its state without naming a lock. Returns the release. Call that once. */
  holdUnnamed(): () => void {
    this.countUnnamed(1);
    return () => this.countUnnamed(-1);
  }

  /** Takes or frees a nameless lock. The actor's subscribers may run before this returns. */
  countUnnamed(change: 1 | -1): void {
    this.#unnamed += change;
    this.#count("plugin", change);
  }

  /** Gives the locks that others sent straight to the actor one name between them. */
  noticeForeign(total: number): void {
    if (total > this.#counted) {
      this.#foreign ??= this.#open("event", "lock event", undefined, undefined);
    } else if (this.#foreign) {
      const lock = this.#foreign;
      this.#foreign = undefined;
      this.#close(lock);
      this.#host.plugins.checkForStall();
    }
  }

  #open(kind: LockKind, label: string, owner: PluginRun | undefined, state?: StateName): Lock {
    const plugin = owner?.name;
    const id = ++this.#lastId;
    const holding = owner?.hold() ? owner : undefined;
    const suspects =
      owner || this.held.size > FEW
        ? undefined
        : [...this.held].flatMap((other) => other.holding?.name ?? []);
    const [since, sinceTick] = [Date.now(), tick()];
    const lock = { id, kind, state, label, plugin, since, sinceTick, holding, suspects };
    this.held.add(lock);
    this.#list = undefined;
    this.#host.journal.record({ type: "lock", id, kind, label, plugin, pluginId: owner?.id });
    return lock;
  }

  /** Comes before the count drops, so that plugins which may now start take their locks first. */
  #close(lock: Lock): void {
    // A Set that empties over and over reallocates in the old heap, which a long chain feels.
    if (this.held.size > 1) this.held.delete(lock);
    else this.held = new Set();
    this.#list = undefined;
    this.#host.journal.record({ type: "release", id: lock.id });
    lock.holding?.release();
  }

  #count(kind: LockKind, change: number): void {
    if (kind === "wait") return this.#send(change);
    this.#batch += change;
    if (!this.#batch || !this.#countedForBatch) this.#flush();
    else this.#flushTimer ??= setTimeout(() => this.#flush());
  }

  #flush(): void {
    clearTimeout(this.#flushTimer);
    this.#flushTimer = undefined;
    const change = this.#batch - this.#countedForBatch;
    this.#countedForBatch = this.#batch;
    if (change) this.#send(change);
  }

  #send(change: number): void {
    this.#counted += change;
    this.#host.driver.actor.send({
      type: change > 0 ? "lock" : "release",
      count: Math.abs(change),
    });
  }
}
