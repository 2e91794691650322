import type { Journal, PluginPhase } from "../base/Journal.js";

let lastId = 0;

/**
 * One plugin in one app, and so the owner of the locks, hooks and cleanups it makes.
 * It has started when its call has settled and every lock it took meanwhile is free.
 */
export class PluginRun {
  readonly id = ++lastId;
  readonly name: string | undefined;
  phase: PluginPhase = "waiting";
  /** The named plugin whose start this is, or is part of. */
  named: PluginRun | undefined;
  readonly #journal: Journal;
  #holds = 0;
  #onEnd: ((started: boolean) => void) | undefined;

  constructor(journal: Journal, name: string | undefined) {
    this.#journal = journal;
    this.name = name;
  }

  /** Begins with one hold, for the call itself. */
  begin(onEnd?: (started: boolean) => void): void {
    this.#holds = 1;
    this.#onEnd = onEnd;
    this.enter("starting");
  }

  /** Keeps the plugin from having started. False, and nothing to release, if it is past that. */
  hold(): boolean {
    return this.phase === "starting" && ++this.#holds > 0;
  }

  release(): void {
    if (--this.#holds === 0) this.end(true);
  }

  end(started: boolean): void {
    if (this.phase !== "starting") return;
    this.enter(started ? "started" : "failed");
    this.#onEnd?.(started);
  }

  enter(phase: PluginPhase): void {
    this.phase = phase;
    this.#journal.record({ type: "plugin", id: this.id, name: this.name, phase });
  }
}
