import type { Core } from "../Core.js";

/** Turns the end of the chart's cleanup into the promises that programs wait on. */
export class Ending {
  /** Resolves when cleanup is over and a stop was asked for, which `fail` alone is not. */
  readonly closed: Promise<unknown>;
  /** Cleanup is over in `stopped`, or in `fail` after the rollback. */
  noteCleanedUp!: () => void;
  noteStopEvent!: () => void;
  /** What `stop()` returned, once it has been called. */
  stopped: Promise<void> | undefined;
  readonly #core: Core;

  constructor(core: Core) {
    this.#core = core;
    const cleanedUp = new Promise<void>((resolve) => (this.noteCleanedUp = resolve));
    this.closed = new Promise<void>((resolve) => (this.noteStopEvent = resolve)).then(
      () => cleanedUp,
    );
  }

  stop(): Promise<void> {
    if (!this.stopped) {
      this.stopped = this.closed.then(() => {
        const { failures } = this.#core.teardown;
        if (!failures.length) return;
        throw new AggregateError(failures, `${failures.length} of the app's cleanups failed.`);
      });
      this.#core.actor.send({ type: "stop" });
    }
    return this.stopped;
  }
}
