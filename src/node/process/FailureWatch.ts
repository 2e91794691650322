import { own } from "../../../machines/config/Table.js";
import type { AppControl } from "../../app/api/AppControl.js";
import type { ErrorJournalEvent } from "../../app/base/JournalEvent.js";
import { isStarting } from "../../app/lifecycle/states.js";
import { blameSubApp } from "./blame.js";
import { followFamily } from "./followFamily.js";
import type { Failure, Reporter } from "./Reporter.js";
import { describeStart, waitingSubApps } from "./waitingStarts.js";

export const START_FAILED = "The app failed to start";
export const SHUTDOWN_FAILED = "Shutting down failed";
const TASK_FAILED = "A failed task stopped the app";

/** Decides which of an app's errors are failures of the process, and reports each of them once. */
export class FailureWatch {
  readonly #control: AppControl;
  readonly #reporter: Reporter;
  readonly #onFailure: () => void;
  readonly #reported = new Set<unknown>();
  /** Errors that the journal has told us of, and that the app has yet to emit. */
  readonly #awaitingEmit: unknown[] = [];
  /** Errors from before `run`, which are only logged. The app emits an unheard one again. */
  readonly #earlier = new Map<unknown, ErrorJournalEvent>();
  /** The failure that `recordInApp` gave to the app. It has been reported already. */
  #recordedInApp: { error: unknown } | undefined;

  constructor(control: AppControl, reporter: Reporter, onFailure: () => void) {
    this.#control = control;
    this.#reporter = reporter;
    this.#onFailure = onFailure;
  }

  /** Goes through the errors so far, of which `lateFailures` failed a late start, and then listens. */
  begin(lateFailures: ReadonlySet<ErrorJournalEvent>): void {
    const { app, journal, state } = this.#control;
    app.on("error", (error: unknown) => this.#onEmitted(error));

    const ofStart = new Set(state === "running" ? [] : journal.start().map(({ event }) => event));
    followFamily(this.#control, (member) => {
      member.journal.subscribe(({ event }) => {
        if (event.type === "error") this.#onRecorded(member, event);
      });
      for (const event of member.journal.events()) {
        if (event.type !== "error") continue;
        const isFailure = event.isFatal || ofStart.has(event) || lateFailures.has(event);
        if (isFailure || member !== this.#control) this.#onRecorded(member, event);
        else this.#onEarlier(event);
      }
    });

    process.on("uncaughtException", (error) => this.#onUncaught(error));
    process.on("unhandledRejection", (error) => this.#onUncaught(error));
  }

  fail(failure: Failure): void {
    const { error } = failure;
    if (this.#reported.has(error)) return;
    // Only objects have an identity. Two cleanups that both throw "closed" are two failures.
    if (typeof error === "object") this.#reported.add(error);
    const hasCulprit = failure.plugin !== undefined || failure.subApp !== undefined;
    const culprit = hasCulprit ? undefined : blameSubApp(this.#control, error);
    this.#reporter.failure({ ...failure, ...culprit, details: this.#describeSubApps(error) });
    this.#onFailure();
  }

  /**
   * Adds a reported failure to the app's own errors, for the visualizer and `reportFailures`. Only
   * the first is added, since later ones may come from a listener of that very error.
   */
  recordInApp(error: unknown): void {
    if (this.#recordedInApp) return;
    this.#recordedInApp = { error };
    this.#control.errors.record(error, { isHandled: true });
  }

  #onEarlier(event: ErrorJournalEvent): void {
    this.#earlier.set(event.error, event);
    this.#reporter.heardError(event.error, event);
  }

  /** Handles what the journal does not tell: a plain `emit`, and an earlier error that was unheard. */
  #onEmitted(error: unknown): void {
    const index = this.#awaitingEmit.indexOf(error);
    if (index >= 0) return void this.#awaitingEmit.splice(index, 1);
    const earlier = this.#earlier.get(error);
    if (!earlier) return this.#onError({ error, plugin: undefined, isFatal: false });
    this.#earlier.delete(error);
    const heading = this.#headingFor(error, false);
    if (heading) this.fail({ heading, error, plugin: earlier.plugin, isLogged: true });
  }

  #onRecorded(member: AppControl, event: ErrorJournalEvent): void {
    const { error, plugin, isFatal } = event;
    if (member === this.#control) {
      this.#awaitingEmit.push(error);
      const isOurs = this.#recordedInApp && this.#recordedInApp.error === error;
      if (!isOurs) this.#onError(event);
    } else if (isFatal) {
      this.fail({ heading: TASK_FAILED, error, plugin, isService: true, subApp: member.name });
    } else if (isStuckStart(error, member)) {
      this.fail({ heading: START_FAILED, error, plugin, subApp: member.name });
    } else {
      // A sub-app's errors are its own, unless it throws them for want of a listener.
      this.#reporter.heardError(error, { plugin, subApp: member.name });
    }
  }

  #onError({
    error,
    plugin,
    isFatal,
  }: Pick<ErrorJournalEvent, "error" | "plugin" | "isFatal">): void {
    const heading = this.#headingFor(error, isFatal);
    if (heading) this.fail({ heading, error, plugin, isService: isFatal });
    else this.#reporter.heardError(error, { plugin });
  }

  /** Undefined for an error that is the program's own business. */
  #headingFor(error: unknown, isFatal: boolean): string | undefined {
    const { app, state, isStartingLate, shutdown } = this.#control;
    if (shutdown.failures.includes(error)) return SHUTDOWN_FAILED;
    if (isStarting(state) || state === "fail") return START_FAILED;
    if (state !== "running") return SHUTDOWN_FAILED;
    if (isFatal) return TASK_FAILED;
    if (isStartingLate) return START_FAILED;
    return app.listenerCount("error") > 1 ? undefined : "An unhandled error stopped the app";
  }

  #onUncaught(error: unknown): void {
    const { abort, shutdown } = this.#control;
    const isEcho =
      this.#reported.has(error) ||
      abort.caused(error) ||
      (error instanceof AggregateError &&
        error.errors.some((inner) => shutdown.failures.includes(inner)));
    if (isEcho) return;
    this.fail({ heading: "An uncaught error stopped the app", error });
    this.recordInApp(error);
  }

  /** A start that never ends may be waiting for a sub-app's, of which its own error knows nothing. */
  #describeSubApps(error: unknown): string {
    const root = this.#control;
    const code = own(error, "code");
    if (root.abort.reason || (code !== "APPCORE_TIMEOUT" && code !== "APPCORE_STUCK")) return "";
    return waitingSubApps(root)
      .map((member) => `\n${describeStart(member, root)}`)
      .join("");
  }
}

/** A stuck cleanup is left out, because the parent's own stop passes that on. */
function isStuckStart(error: unknown, { shutdown }: AppControl): boolean {
  return own(error, "code") === "APPCORE_STUCK" && !shutdown.failures.includes(error);
}
