import type { Journal } from "../base/Journal.js";
import type { Membership, PluginPhase } from "../base/JournalEvent.js";

/** A plugin whose own code has `finished` must be stopped, even if it does not count as `started`. */
type OnEnd = (outcome: { started: boolean; finished: boolean }) => void;

let lastId = 0;

/**
 * One plugin in one app, and so the owner of the locks, hooks and cleanups it makes.
 * It has started when its call has settled and every lock it took meanwhile is free.
 */
export class PluginRun {
  readonly id = ++lastId;
  readonly name: string | undefined;
  /** The phase that the journal was last told. */
  phase: PluginPhase = "waiting";
  /** Stays true past a deadline, which makes the phase `failed`: the start may yet finish. */
  isStarting = false;
  /** The named plugin whose start this is, or is part of. */
  named: PluginRun | undefined;
  /** How its start is getting on, in masked words, if there is anything to say. */
  declare describeProgress?: () => string | undefined;
  readonly membership: Membership | undefined;
  readonly #journal: Journal;
  #holds = 0;
  /** Whether a function that it used in this start has failed. */
  #hasFailedPart = false;
  #onEnd: OnEnd | undefined;

  constructor(journal: Journal, name: string | undefined, membership?: Membership) {
    this.#journal = journal;
    this.name = name;
    this.membership = membership;
    this.named = membership && this;
  }

  /** Begins with one hold, for the call itself. */
  begin(onEnd?: OnEnd): void {
    this.#holds++;
    this.#onEnd = onEnd;
    if (this.isStarting) return;
    this.isStarting = true;
    this.#hasFailedPart = false;
    this.enter("starting");
  }

  /** Keeps the plugin from having started. False, and nothing to release, if it is past that. */
  hold(): boolean {
    if (this.isStarting) this.#holds++;
    return this.isStarting;
  }

  release(): void {
    if (--this.#holds === 0) this.endStart("started");
  }

  /** Releases the hold of a function that it used, and that failed. Its own start goes on. */
  releaseFailed(): void {
    this.#hasFailedPart = true;
    this.release();
  }

  /** Ends the start in a phase. Only `started` lets the plugins that need this one begin. */
  endStart(wanted: PluginPhase): void {
    if (!this.isStarting) return;
    this.isStarting = false;
    const finished = wanted === "started";
    const phase = finished && this.#hasFailedPart ? "failed" : wanted;
    if (phase !== this.phase) this.enter(phase);
    const onEnd = this.#onEnd;
    this.#onEnd = undefined;
    onEnd?.({ started: phase === "started", finished });
  }

  enter(phase: PluginPhase, blockedBy?: readonly string[]): void {
    this.phase = phase;
    const { id, name, membership } = this;
    this.#journal.record({ type: "plugin", id, name, phase, blockedBy, ...membership });
  }
}
