import { readTimeout } from "../../../machines/timeouts.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { isStarting } from "../../app/lifecycle/states.js";
import { awaitHooks } from "./awaitHooks.js";
import { keepDefaultDeadlines } from "./deadlines.js";
import { FailureWatch, SHUTDOWN_FAILED } from "./FailureWatch.js";
import { LateStart, lateWarning } from "./LateStart.js";
import type { Reporter } from "./Reporter.js";
import { announceSlowStarts, waitingSubApps } from "./waitingStarts.js";

/** Sees one app through from its start to its last hook, and stops it when the process should end. */
export class Supervisor {
  readonly control: AppControl;
  /** Resolves when the app has started, with any plugins that came late. Otherwise it never does. */
  readonly started: Promise<unknown>;
  /** Resolves when the app has been stopped, and its last hooks are over. */
  readonly finished: Promise<void>;
  readonly #failures: FailureWatch;
  readonly #lateStart: LateStart;

  constructor(control: AppControl, reporter: Reporter, onFailure: () => void) {
    this.control = control;
    keepDefaultDeadlines(control);
    control.background.detach();

    const lateStart = (this.#lateStart = new LateStart(control));
    if (lateStart.isNeeded) {
      reporter.warning(lateWarning());
      this.started = lateStart.wait();
    } else {
      this.started = new Promise((resolve) => control.app.running(resolve));
    }
    this.#failures = new FailureWatch(control, reporter, onFailure);
    this.#failures.begin(lateStart.failures);
    announceSlowStarts(control, (text) => reporter.notice(text));
    this.finished = this.#awaitEnd();
  }

  /** Each failed cleanup is reported as it happens, so the rejection has nothing to add. */
  stop(): void {
    this.control.app.stop().catch(() => {});
  }

  /** Adds a failure of `run` itself, which has been reported, to the app's own errors. */
  recordInApp(error: unknown): void {
    this.#failures.recordInApp(error);
  }

  /** Drains first, if the app has a `drainDelay` and has been getting traffic. */
  drainAndStop(): void {
    const { app, state, isStartingLate, config } = this.control;
    const hasTraffic = state === "running" && !isStartingLate;
    if (!hasTraffic || !readTimeout(config.stored, "drainDelay")) return this.stop();
    app.actor.send({ type: "drain" });
  }

  /** Node has nothing left to wait for, so whatever we still wait for will never come. */
  onIdle(): void {
    const { startDeadlines, state, waits } = this.control;
    if (isStarting(state) || this.#lateStart.isWaiting) startDeadlines.giveUp();
    else if (!waits.giveUp() && !this.#giveUpOnSubApp()) this.stop();
  }

  /** False if none is stuck. A sub-app that has set a `startTimeout` is judged by that alone. */
  #giveUpOnSubApp(): boolean {
    if (this.control.abort.reason) return false;
    // The innermost comes first, since the others may be waiting for it.
    const stuck = waitingSubApps(this.control).findLast(
      ({ shutdown }) => !shutdown.limitOf("startTimeout"),
    );
    stuck?.startDeadlines.giveUp();
    return stuck !== undefined;
  }

  async #awaitEnd(): Promise<void> {
    await this.control.shutdown.closed;
    const error = await awaitHooks(this.control);
    if (error) this.#failures.fail({ heading: SHUTDOWN_FAILED, error });
  }
}
