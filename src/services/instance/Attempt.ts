import type { KeepAlive } from "../../app/base/Background.js";
import { Deadline, type Limit } from "../../app/base/Deadline.js";
import { createAbortController } from "../../app/base/platform.js";
import { isAbortReason, isCausedByAbort } from "../../app/lifecycle/Abort.js";
import { Cleanups } from "../../app/shutdown/Cleanups.js";
import { unfinished } from "../../app/shutdown/StopWaits.js";
import { Checks } from "./Checks.js";
import type { Reports } from "./failures.js";
import type { Runner } from "./Runner.js";
import { StopClock } from "./StopClock.js";
import { Tasks } from "./Tasks.js";

/** `isOwn` marks an error that `start` threw by itself, and not because it was aborted. */
export type Outcome = { value: unknown } | { error: unknown; isOwn?: boolean };

/** One call of a service's `start`, with all that it registers: cleanups, tasks and checks. */
export class Attempt {
  readonly runner: Runner;
  readonly reports: Reports;
  readonly tasks: Tasks;
  readonly checks: Checks;
  readonly cleanups: Cleanups;
  readonly clock: StopClock;
  /** Resolves when its tasks have ended for good, or have been left behind. */
  readonly tasksEnded: Promise<void>;
  /** A failure that keeps it unhealthy for as long as it lives. */
  fault: { error: unknown } | undefined;
  /** Made on first use, since many services never look at their signal. */
  #controller: AbortController | undefined;
  #abortReason: unknown;
  #noteTasksEnded!: () => void;
  #ended: Promise<void> | undefined;
  /** Set for as long as `start` is waited for. */
  #pending: { outcome: Promise<Outcome>; settle: (outcome: Outcome) => void } | undefined;

  constructor(runner: Runner, reports: Reports) {
    const { code, secrets } = runner.control;
    const clock = (this.clock = new StopClock(runner, reports));
    this.runner = runner;
    this.reports = reports;
    this.tasksEnded = new Promise((resolve) => (this.#noteTasksEnded = resolve));
    this.tasks = new Tasks(runner, this, reports);
    this.checks = new Checks(runner, reports);
    this.cleanups = new Cleanups({
      code,
      secrets,
      args: [],
      wait: (begin, step) => clock.wait(begin, step, clock.limitOfCleanup),
      onFailure: (error) => {
        if (!isAbortReason(error, this.#abortReason)) reports.onFailure("cleanup.failed", error);
      },
    });
  }

  get signal(): AbortSignal {
    this.#controller ??= createAbortController();
    if (this.#abortReason) this.#controller.abort(this.#abortReason);
    return this.#controller.signal;
  }

  /** What keeps it unhealthy, if anything does. */
  get problem(): { error?: unknown } | undefined {
    const check = this.checks.statuses.find(({ result }) => result === "failed");
    return this.fault ?? check ?? this.tasks.failure;
  }

  /** Calls `start`, and resolves when that settles, passes its limit or is left behind. */
  run(scope: object, limit: Limit | undefined, keepAlive?: KeepAlive): Promise<Outcome> {
    const { runner } = this;
    const timeOut = (passed: Limit): unknown =>
      this.leaveBehind(unfinished(`The start of ${runner.describe()}`, passed));
    const deadline = new Deadline(runner.control.background, limit, timeOut, keepAlive);
    let settle!: (outcome: Outcome) => void;
    const outcome = new Promise<Outcome>((resolve) => {
      settle = (result) => {
        this.#pending = undefined;
        deadline.cancel();
        resolve(result);
      };
    });
    this.#pending = { outcome, settle };
    runner.call(runner.definition.start, scope).then(
      (value) => settle({ value }),
      (error: unknown) => {
        const isOwn = !isCausedByAbort(error, this.#abortReason);
        if (this.#pending) settle({ error, isOwn });
        else if (isOwn) this.reports.onFailure("start.threwTooLate", error);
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

  /** Aborts the signal, waits for `start` and the tasks, and runs the cleanups. It does so only once. */
  end(): Promise<void> {
    // The rest follows in a microtask, since a listener to the signal may ask again.
    this.#ended ??= Promise.resolve().then(() => this.#windDown());
    this.checks.end();
    this.#abort(this.runner.stopReason);
    return this.#ended;
  }

  #abort(reason: unknown): void {
    this.#abortReason ??= reason;
    this.#controller?.abort(this.#abortReason);
  }

  async #windDown(): Promise<void> {
    const { clock, reports, runner } = this;
    clock.start();
    const start = this.#pending?.outcome;
    if (start) {
      const limit = runner.stopLimit ?? runner.control.shutdown.limitOf("startTimeout");
      const describe = (): string => `The start of ${runner.describe()}`;
      const overdue = await clock.wait(() => start, { describe }, limit);
      if (overdue && this.leaveBehind(overdue)) reports.onFailure("cleanup.failed", overdue);
    }

    const tasks = this.tasks.ended;
    if (tasks) {
      const describe = (): string => `A task of ${runner.describe()}`;
      const overdue = await clock.wait(() => tasks, { describe }, clock.limitOfTasks);
      if (overdue) reports.onFailure(clock.isRetiring ? "task.overdue" : "cleanup.failed", overdue);
    }
    this.#noteTasksEnded();

    while (!this.cleanups.isEmpty) await this.cleanups.runAll();
    this.cleanups.close();
    clock.stop();
  }
}
