import { MAX_ERRORS } from "../../../machines/nextErrors.js";
import type { Core } from "../Core.js";
import { throwLater } from "../base/platform.js";
import type { PluginRun } from "../plugins/PluginRun.js";

/** Sees to it that every error is recorded once, and that someone hears it or it is thrown. */
export class Errors {
  readonly #core: Core;
  readonly #unannounced: { error: unknown; answered: boolean }[] = [];
  /** Events whose sender answers for the error, so that it need not be thrown later. */
  readonly #answered = new WeakSet<object>();
  /** What `app.error` took lately, and whether it was heard. A plugin may go on to throw it. */
  readonly #reported = new Map<unknown, boolean>();

  constructor(core: Core) {
    this.#core = core;
  }

  /** `app.error`: records, emits, and throws if nobody is listening. */
  report(error: unknown): void {
    const { emitter, fate, driver, owner } = this.#core;
    // A callback hands on an abort as it does any error, and it is no more an error there.
    if (fate.isReason(error)) return;
    // In a turn the event is only queued, so it is too soon to know who will hear it.
    const answered = !driver.inTurn;
    const listened = emitter.listeners("error").length > 0;
    this.record(error, owner, answered);
    const heard = listened || fate.failureHeard || !answered;
    if (this.#reported.size >= MAX_ERRORS) this.#reported.clear();
    // Only an object has an identity by which to know it again, unless we throw it ourselves.
    if (!heard || typeof error === "object") this.#reported.set(error, heard);
    if (!heard) throw error;
  }

  /** Takes a throw or rejection from users' code. */
  caught(error: unknown, owner: PluginRun | undefined): void {
    if (!this.#core.fate.caused(error)) this.recordOnce(error, owner, false);
  }

  /** Records what users' code threw, unless that code gave it to `app.error` first. */
  recordOnce(error: unknown, owner: PluginRun | undefined, answered: boolean): void {
    const heard = this.#reported.get(error);
    if (!this.#reported.delete(error)) this.record(error, owner, answered);
    else if (!heard && !answered) this.#throwUnlessHeardSoon(error);
  }

  /** From here on, throwing what was reported earlier is a new failure. */
  forgetReported(): void {
    this.#reported.clear();
  }

  record(error: unknown, owner: PluginRun | undefined, answered: boolean): void {
    const event = { type: "error", error, plugin: owner?.name } as const;
    if (answered) this.#answered.add(event);
    this.#core.actor.send(event);
  }

  /** The chart has recorded `error` on receiving `event`. */
  noteRecorded(error: unknown, event: object): void {
    this.#unannounced.push({ error, answered: this.#answered.has(event) });
  }

  announce(): void {
    for (let next; (next = this.#unannounced.shift());) {
      if (!this.#tell(next.error) && !next.answered) this.#throwUnlessHeardSoon(next.error);
    }
  }

  /** Whether anyone heard. A listener's own throw is not recorded, or it would call itself. */
  #tell(error: unknown): boolean {
    const { app, emitter, fate } = this.#core;
    const listened = emitter.emit("error", (listener) => {
      try {
        listener.call(app, error);
      } catch (thrown) {
        throwLater(thrown);
      }
    });
    return listened || fate.failureHeard;
  }

  /** The listener or `reached` may be on the program's next line. */
  #throwUnlessHeardSoon(error: unknown): void {
    setTimeout(() => {
      if (!this.#tell(error)) throw error;
    });
  }
}
