import type { KeepAlive } from "../../app/base/Background.js";
import { Deadline, type Limit } from "../../app/base/Deadline.js";
import { createAbortController } from "../../app/base/platform.js";
import { isAbortReason, isCausedByAbort } from "../../app/lifecycle/Abort.js";
import { Cleanups } from "../../app/shutdown/Cleanups.js";
import { unfinished } from "../../app/shutdown/StopWaits.js";
import { Checks } from "./Checks.js";
import type { FailureKind, Reports } from "./failures.js";
import type { Runtime } from "./Runtime.js";
import { StopClock } from "./StopClock.js";
import { Tasks } from "./Tasks.js";

/** `failure` is how an error counts if the attempt has been given up. Without one it does not. */
type Outcome = { value: unknown } | { error: unknown; failure?: FailureKind | undefined };

/** How long a `start` gets to heed its signal, before its cleanups run to end what it waits for. */
export const START_GRACE = 200;

/** One call of a service's `start`, with all that it registers: cleanups, tasks and checks. */
export class Attempt {
  readonly runtime: Runtime;
  readonly reports: Reports;
  readonly tasks: Tasks;
  readonly checks: Checks;
  readonly cleanups: Cleanups;
  readonly clock: StopClock;
  /** The ids of its active actors. */
  readonly actorIds = new Set<string>();
  /** What `serve` does when a refresh's new instance takes over. */
  readonly atTakeover: (() => void)[] = [];
  /** Resolves when its tasks have ended for good, or have been left behind. */
  readonly tasksEnded: Promise<void>;
  /** A failure that keeps it unhealthy for as long as it lives. */
  crash: { error: unknown } | undefined;
  /** Made on first use, since many services never look at their signal. */
  #controller: AbortController | undefined;
  #abortReason: unknown;
  /** Whether its cleanups began while `start` was still running. */
  #isCutOff = false;
  #noteTasksEnded!: () => void;
  #ended: Promise<void> | undefined;
  /** Set for as long as `start` is waited for. */
  #pending: { outcome: Promise<Outcome>; settle: (outcome: Outcome) => void } | undefined;

  constructor(runtime: Runtime, reports: Reports) {
    const { code, secrets } = runtime.control;
    const clock = (this.clock = new StopClock(runtime, reports));
    this.runtime = runtime;
    this.reports = reports;
    this.tasksEnded = new Promise((resolve) => (this.#noteTasksEnded = resolve));
    this.tasks = new Tasks(runtime, this, reports);
    this.checks = new Checks(runtime, reports);
    this.cleanups = new Cleanups({
      code,
      secrets,
      args: [],
      wait: (begin, step) => clock.wait(begin, step, clock.limitOfCleanup),
      onFailure: (error) => {
        if (isAbortReason(error, this.#abortReason) || isCausedByAbort(error, clock.forceReason))
          return;
        reports.onFailure("cleanup.failed", error);
      },
    });
  }

  get signal(): AbortSignal {
    this.#controller ??= createAbortController();
    if (this.#abortReason) this.#controller.abort(this.#abortReason);
    return this.#controller.signal;
  }

  /** What keeps it unhealthy, if anything does. */
  get whyUnhealthy(): { error?: unknown } | undefined {
    return this.crash ?? this.checks.failed ?? this.tasks.failure;
  }

  /** Calls `start`, and resolves when that settles, passes its limit or is left behind. */
  run(scope: object, limit: Limit | undefined, keepAlive?: KeepAlive): Promise<Outcome> {
    const { runtime } = this;
    const timeOut = (passed: Limit): unknown =>
      this.leaveBehind(unfinished(`The start of ${runtime.describe()}`, passed));
    const deadline = new Deadline(runtime.control.background, limit, timeOut, keepAlive);
    let settle!: (outcome: Outcome) => void;
    const outcome = new Promise<Outcome>((resolve) => {
      settle = (result) => {
        this.#pending = undefined;
        deadline.cancel();
        resolve(result);
      };
    });
    this.#pending = { outcome, settle };
    runtime.totals.starts++;
    runtime.call(runtime.definition.start, scope).then(
      (value) => settle({ value }),
      (error: unknown) => {
        const failure = this.#kindOfThrow(error);
        if (this.#pending) settle({ error, failure });
        else if (failure) this.reports.onFailure(failure, error);
      },
    );
    return outcome;
  }

  /** Stops waiting for `start`, which fails the attempt with this error. False if it has settled. */
  leaveBehind(error: unknown): boolean {
    if (!this.#pending) return false;
    this.#pending.settle({ error });
    this.#abort(error);
    return true;
  }

  /**
   * Aborts the signal, waits for `start` and the tasks, and runs the cleanups. It does so only once.
   * Nobody waits long for a `start` that `isSuperseded`, since its table has changed.
   */
  end(isSuperseded = false): Promise<void> {
    // The rest follows in a microtask, since a listener to the signal may ask again.
    this.#ended ??= Promise.resolve().then(() => this.#windDown(isSuperseded));
    this.checks.end();
    this.#abort(this.runtime.stopReason);
    return this.#ended;
  }

  #abort(reason: unknown): void {
    this.#abortReason ??= reason;
    this.#controller?.abort(this.#abortReason);
  }

  #kindOfThrow(error: unknown): FailureKind | undefined {
    if (isCausedByAbort(error, this.#abortReason)) return undefined;
    if (this.#isCutOff) return "start.cutOff";
    return this.#pending ? "start.threwInStop" : "start.threwTooLate";
  }

  /** A `start` may wait for a connection that only one of its own cleanups can end. */
  async #endStart(start: Promise<unknown>, isSuperseded: boolean): Promise<void> {
    const { cleanups, clock, reports, runtime } = this;
    const { background } = runtime.control;
    const limit = clock.limitOfStart;
    const step = { describe: (): string => `The start of ${runtime.describe()}` };
    const grace = Math.min(START_GRACE, (limit?.ms ?? Infinity) / 2);
    await new Promise<void>((resolve) => {
      void start.then(background.timer(resolve, grace, "always")).then(resolve);
    });
    if (!this.#pending) return;
    const hasCleanups = !cleanups.isEmpty;
    this.#isCutOff = hasCleanups || isSuperseded;
    await cleanups.runAll();
    if (isSuperseded) this.leaveBehind(this.#abortReason);
    if (!this.#pending) return;
    const overdue = await clock.wait(() => start, step, limit);
    if (!overdue || !this.leaveBehind(overdue)) return;
    // A destroyed socket may never answer. With nothing left to wait for, no work has been lost.
    if (!hasCleanups || overdue.code !== "APPCORE_STUCK")
      reports.onFailure("cleanup.failed", overdue);
  }

  async #windDown(isSuperseded: boolean): Promise<void> {
    const { clock, reports, runtime } = this;
    clock.start();
    if (this.#pending) await this.#endStart(this.#pending.outcome, isSuperseded);

    const tasks = this.tasks.ended;
    if (tasks) {
      const describe = (): string => `A task of ${runtime.describe()}`;
      const overdue = await clock.wait(() => tasks, { describe }, clock.limitOfTasks);
      if (overdue) reports.onFailure(clock.isRetiring ? "task.overdue" : "cleanup.failed", overdue);
    }
    this.#noteTasksEnded();

    while (!this.cleanups.isEmpty) await this.cleanups.runAll();
    this.cleanups.close();
    runtime.control.problems.end(clock);
  }
}
