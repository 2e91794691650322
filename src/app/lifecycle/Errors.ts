import { INTERNAL, internal } from "../../../machines/lifecycleChart.js";
import type { ChartEvent } from "../../../machines/lifecycleTypes.js";
import { MAX_ERRORS, nextErrors } from "../../../machines/nextErrors.js";
import type { AppBase } from "../base/AppBase.js";
import { ordersStart, withUsers, type Node } from "../base/Graph.js";
import type { Failure } from "../base/JournalEvent.js";
import { nextTask } from "../base/nextTask.js";
import { throwLater } from "../base/platform.js";
import type { Abort } from "./Abort.js";
import type { Locks } from "./Locks.js";
import type { PluginRun } from "./PluginRun.js";

interface ErrorsHost extends AppBase {
  abort: Abort;
  locks: Locks;
  plugins: { members: ReadonlyMap<string | undefined, { node: Node; run: PluginRun }> };
  services: ReadonlyMap<string | undefined, unknown>;
}

interface ErrorOptions {
  /** The name of the plugin or service at fault. */
  plugin?: string | undefined;
  /** Needed only where the app's state does not tell: for a late start, and for a rollback. */
  phase?: Failure["phase"] | undefined;
  /** Whether the caller passes the error on itself, so that it need not be thrown if unheard. */
  isHandled?: boolean;
  /** Whether it must end the process under `run`, whoever listens for errors. */
  isFatal?: boolean;
  /** See `Failure`. */
  isAwaited?: boolean;
}

/** Records each failure once, and sees to it that someone hears its error or that it is thrown. */
export class Errors {
  /** The record of each of `app.errors`. */
  failures: readonly Failure[] = [];
  /** The failure that listeners are hearing of now, for the first time. */
  announcing: Failure | undefined;
  /** Whether a failed start has rejected a `reached`, which then answers for all of its errors. */
  isFailureHeard = false;
  readonly #host: ErrorsHost;
  readonly #unannounced: { failure: Failure; isHandled: boolean | undefined }[] = [];
  /** What `app.error` took lately, and whether it was heard. A plugin may go on to throw it. */
  readonly #reported = new Map<unknown, boolean>();
  /** What has failed a service in this task. One bad load fails several, and is one failure. */
  readonly #ofServices = new Set<unknown>();
  #hasFailedStart = false;

  constructor(host: ErrorsHost) {
    this.#host = host;
  }

  /** `app.error`: records, emits, and throws if nobody is listening. */
  report(error: unknown, plugin: string | undefined, phase?: Failure["phase"]): void {
    const { emitter, abort, driver } = this.#host;
    // Ignore our own abort: a callback may pass it to `app.error()` like any other error.
    if (abort.isReason(error)) return;
    // In a turn the event is only queued, so it is too soon to know who will hear it.
    const isHandled = !driver.isInTurn;
    const hasListeners = emitter.listeners("error").length > 0;
    this.#send(error, { plugin, phase, isHandled });
    const heard = hasListeners || this.isFailureHeard || !isHandled;
    if (this.#reported.size >= MAX_ERRORS) this.#reported.clear();
    // Only an object has an identity by which to know it again, unless we throw it ourselves.
    if (!heard || typeof error === "object") this.#reported.set(error, heard);
    if (!heard) throw error;
  }

  /** Takes a throw or rejection from users' code. One that our own abort caused is no error. */
  caught(error: unknown, plugin?: string, phase?: Failure["phase"]): void {
    if (!this.#host.abort.caused(error)) this.recordOnce(error, { plugin, phase });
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
    const { plugin, phase } = options;
    if (this.#host.services.has(plugin) && phase !== "stop" && typeof error === "object") {
      if (this.#ofServices.has(error)) return;
      this.#ofServices.add(error);
      nextTask(() => this.#ofServices.delete(error));
    }
    this.#send(error, options);
  }

  /** What an error means for the app as it stands now. */
  assess(error: unknown, options: ErrorOptions = {}): Failure {
    const { isStartingLate, services, state } = this.#host;
    const { plugin, isFatal, isAwaited } = options;
    const phase = this.#phaseOf(options);
    const runsOn = state === "running" && !isStartingLate && phase !== "stop";
    const consequence = isFatal ? "crash" : runsOn ? "none" : "fail";
    const isService = services.has(plugin);
    return { type: "error", error, plugin, isService, phase, consequence, isAwaited };
  }

  /** The chart has recorded `error` on receiving `event`. Only our own events have options. */
  noteRecorded(error: unknown, event: ChartEvent & { [INTERNAL]?: ErrorOptions }): void {
    const options = event[INTERNAL];
    const failure = this.assess(error, options);
    this.failures = nextErrors(this.failures, failure);
    this.#unannounced.push({ failure, isHandled: options?.isHandled });
    this.#host.journal.record(failure);
    if (failure.phase === "start") this.#noteFailedStart(failure);
  }

  announce(): void {
    const outer = this.announcing;
    for (let next; (next = this.#unannounced.shift());) {
      const { error } = (this.announcing = next.failure);
      if (!this.#emit(error) && !next.isHandled) this.#throwUnlessHeardSoon(error);
    }
    this.announcing = outer;
  }

  /** The first error that fails the app's start is a problem, and so is a plain plugin that has failed. */
  #noteFailedStart({ error, plugin, isService, consequence }: Failure): void {
    const { plugins, problems } = this.#host;
    const { node, run } = plugins.members.get(plugin) ?? {};
    const [, ...affects] = Array.from(
      node ? withUsers([node], ordersStart) : [],
      ({ name }) => name,
    );
    const facts = { code: "start.failed", service: plugin, error, affects } as const;
    if (consequence === "fail" && !this.#hasFailedStart) {
      this.#hasFailedStart = true;
      problems.set(this, { ...facts, message: "The app failed to start" });
    } else if (!isService && run?.phase === "failed") {
      problems.set(run, { ...facts, message: `Plugin ${JSON.stringify(plugin)} failed to start` });
    }
  }

  #phaseOf({ phase, isFatal }: ErrorOptions): Failure["phase"] {
    const { isStartingLate, locks, state } = this.#host;
    if (state === "stopping" || state === "stopped") return "stop";
    if (state !== "running") return phase ?? "start";
    if (isFatal) return "run";
    return phase ?? (isStartingLate || locks.isHoldingStart ? "start" : "run");
  }

  #send(error: unknown, options: ErrorOptions): void {
    this.#host.driver.actor.send(internal({ type: "error", error }, options));
  }

  /** Whether anyone heard. A listener's own throw is not recorded, or it would call itself. */
  #emit(error: unknown): boolean {
    const { app, emitter } = this.#host;
    const hasListeners = emitter.emit("error", (listener) => {
      try {
        listener.call(app, error);
      } catch (thrown) {
        throwLater(thrown);
      }
    });
    return hasListeners || this.isFailureHeard;
  }

  /** The listener or `reached` may be on the program's next line. */
  #throwUnlessHeardSoon(error: unknown): void {
    setTimeout(() => {
      if (!this.#emit(error)) throw error;
    });
  }
}
