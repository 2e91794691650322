import type { ChartEvent, StateName } from "../../../machines/lifecycleTypes.js";
import { MAX_ERRORS } from "../../../machines/nextErrors.js";
import type { Driver } from "../base/Driver.js";
import type { Emitter } from "../base/Emitter.js";
import type { Journal } from "../base/Journal.js";
import { throwLater } from "../base/platform.js";
import type { Abort } from "./Abort.js";

interface ErrorsHost {
  app: object;
  driver: Pick<Driver, "actor" | "isInTurn">;
  emitter: Emitter;
  journal: Journal;
  abort: Abort;
  waiters: { readonly failureHeard: boolean };
}

export interface ErrorOptions {
  /** The name of the plugin at fault. */
  plugin?: string | undefined;
  /** If a hook is at fault, the state that the hook was for. */
  hook?: StateName | undefined;
  /** Whether the caller passes the error on itself, so that it need not be thrown if unheard. */
  isHandled?: boolean;
  /** Whether it must end the process under `run`, whoever listens for errors. */
  isFatal?: boolean;
}

/** Sees to it that every error is recorded once, and that someone hears it or it is thrown. */
export class Errors {
  readonly #host: ErrorsHost;
  readonly #unannounced: { error: unknown; isHandled: boolean }[] = [];
  readonly #optionsOfEvents = new WeakMap<object, ErrorOptions>();
  /** What `app.error` took lately, and whether it was heard. A plugin may go on to throw it. */
  readonly #reported = new Map<unknown, boolean>();

  constructor(host: ErrorsHost) {
    this.#host = host;
  }

  /** `app.error`: records, emits, and throws if nobody is listening. */
  report(error: unknown, plugin: string | undefined): void {
    const { emitter, abort, driver, waiters } = this.#host;
    // Ignore our own abort: a callback may pass it to `app.error()` like any other error.
    if (abort.isReason(error)) return;
    // In a turn the event is only queued, so it is too soon to know who will hear it.
    const isHandled = !driver.isInTurn;
    const hasListeners = emitter.listeners("error").length > 0;
    this.record(error, { plugin, isHandled });
    const heard = hasListeners || waiters.failureHeard || !isHandled;
    if (this.#reported.size >= MAX_ERRORS) this.#reported.clear();
    // Only an object has an identity by which to know it again, unless we throw it ourselves.
    if (!heard || typeof error === "object") this.#reported.set(error, heard);
    if (!heard) throw error;
  }

  /** Takes a throw or rejection from users' code. One that our own abort caused is no error. */
  caught(error: unknown, plugin: string | undefined, hook?: StateName): void {
    if (!this.#host.abort.caused(error)) this.recordOnce(error, { plugin, hook });
  }

  /** Records what users' code threw, unless that code gave it to `app.error` first. */
  recordOnce(error: unknown, options: ErrorOptions): void {
    const heard = this.#reported.get(error);
    if (!this.#reported.delete(error)) this.record(error, options);
    else if (!heard && !options.isHandled) this.#throwUnlessHeardSoon(error);
  }

  /** From here on, throwing what was reported earlier is a new failure. */
  forgetReported(): void {
    this.#reported.clear();
  }

  record(error: unknown, options: ErrorOptions = {}): void {
    const event = { type: "error", error, plugin: options.plugin } as const;
    this.#optionsOfEvents.set(event, options);
    this.#host.driver.actor.send(event);
  }

  /** The chart has recorded `error` on receiving `event`. */
  noteRecorded(error: unknown, event: ChartEvent): void {
    const { hook, isHandled = false, isFatal = false } = this.#optionsOfEvents.get(event) ?? {};
    const plugin = "plugin" in event ? event.plugin : undefined;
    this.#unannounced.push({ error, isHandled });
    this.#host.journal.record({ type: "error", error, plugin, hook, isFatal });
  }

  announce(): void {
    for (let next; (next = this.#unannounced.shift());) {
      if (!this.#emit(next.error) && !next.isHandled) this.#throwUnlessHeardSoon(next.error);
    }
  }

  /** Whether anyone heard. A listener's own throw is not recorded, or it would call itself. */
  #emit(error: unknown): boolean {
    const { app, emitter, waiters } = this.#host;
    const hasListeners = emitter.emit("error", (listener) => {
      try {
        listener.call(app, error);
      } catch (thrown) {
        throwLater(thrown);
      }
    });
    return hasListeners || waiters.failureHeard;
  }

  /** The listener or `reached` may be on the program's next line. */
  #throwUnlessHeardSoon(error: unknown): void {
    setTimeout(() => {
      if (!this.#emit(error)) throw error;
    });
  }
}
