import type { AppcoreError } from "../../../machines/AppcoreError.js";
import { ageOf, tick } from "../../../machines/clock.js";
import { timeLeftOf, type Deadline, type Limit } from "../../app/base/Deadline.js";
import { needsOf, ordersStart } from "../../app/base/Graph.js";
import { createAbortController, warn } from "../../app/base/platform.js";
import type { WaitOptions } from "../../app/shutdown/StopWaits.js";
import { maskedError } from "../../secrets/maskedError.js";
import type { Reports } from "./failures.js";
import type { Runtime } from "./Runtime.js";

/** The stream tells what an old instance waits for, once that has taken this long. */
const NOTICE_AFTER = 200;
/** In an app that runs on, a stop that has taken this long is a problem. */
const SLOW = 2000;
/** `forceSignal` aborts when a fifth of a limit is left, or this much if that is less. */
const MAX_RESERVE = 2000;

type Step = Omit<WaitOptions, "limit">;

/**
 * Times the stop of one attempt, step by step: its tasks, and then each cleanup. A step gets one
 * `stopTimeout`. An old instance may finish its work, so its steps share `retireTimeout`.
 */
export class StopClock {
  /** Whether this is an old instance that may finish its work: from a takeover until `shortenToStopTimeout`. */
  isRetiring = false;
  /** The limit of the step under way. */
  limit: Limit | undefined;
  readonly #runtime: Runtime;
  readonly #reports: Reports;
  #since = 0;
  #step: Step | undefined;
  #deadline: Deadline | undefined;
  /** The cancellers of the step's timers. */
  readonly #timers: (() => void)[] = [];
  #hasWarned = false;
  /** Made on first use, since few services look at their `forceSignal`. */
  #force: AbortController | undefined;

  constructor(runtime: Runtime, reports: Reports) {
    this.#runtime = runtime;
    this.#reports = reports;
  }

  get timeLeft(): number | undefined {
    return timeLeftOf(this.limit);
  }

  /** What the stop waits for now, in masked words. */
  get waitingFor(): string[] | undefined {
    const step = this.#step;
    const progress = step?.describeProgress?.();
    return step && [step.describe(), ...(progress ? [progress] : [])];
  }

  get forceSignal(): AbortSignal {
    if (!this.#force) {
      this.#force = createAbortController();
      this.#setTimers();
    }
    return this.#force.signal;
  }

  /** What `forceSignal` has been aborted with, if it has. */
  get forceReason(): unknown {
    return this.#force?.signal.reason;
  }

  /**
   * For a `start` that is still running, counted from now. The app can do without an optional
   * service, so its start must leave time of `shutdownTimeout` for the cleanups of what it needs.
   */
  get limitOfStart(): Limit | undefined {
    const { control, definition, stopLimit } = this.#runtime;
    const limit = stopLimit ?? control.shutdown.limitOf("startTimeout");
    const half = Math.floor((control.shutdown.timeLeft ?? Infinity) / 2);
    if (definition.optional && half < (limit?.ms ?? Infinity))
      return { ms: half, key: "lifecycle.shutdownTimeout", since: tick() };
    return limit && { ...limit, since: tick() };
  }

  /** The tasks of an old instance get what is left of its time. */
  get limitOfTasks(): Limit | undefined {
    if (!this.isRetiring) return this.#runtime.stopLimit;
    const { retireLimit } = this.#runtime;
    return retireLimit && { ...retireLimit, since: this.#since };
  }

  /** A cleanup gets the same as the tasks, but at least one `stopTimeout`. */
  get limitOfCleanup(): Limit | undefined {
    const { stopLimit } = this.#runtime;
    const { limitOfTasks } = this;
    return (timeLeftOf(limitOfTasks) ?? Infinity) > (stopLimit?.ms ?? 0) ? limitOfTasks : stopLimit;
  }

  start(): void {
    this.#since = tick();
  }

  /** Leaves an old instance one `stopTimeout` from now, unless its step has less time left than that. */
  shortenToStopTimeout(): void {
    const limit = this.isRetiring && this.#step && this.#runtime.stopLimit;
    this.isRetiring = false;
    if (limit && limit.ms < (this.timeLeft ?? Infinity)) {
      this.limit = { ...limit, since: tick() };
      this.#deadline?.moveTo(this.limit);
    }
    this.#setTimers();
  }

  /** Begins a step, and waits for it. Resolves to an error if it had to be left behind. */
  async wait(
    begin: () => Promise<unknown>,
    step: Step,
    limit: Limit | undefined,
  ): Promise<AppcoreError | undefined> {
    const { control, definition } = this.#runtime;
    this.#step = step;
    this.limit = limit && { since: tick(), ...limit };
    this.#setTimers();
    const overdue = await control.waits.wait(begin(), {
      describe: step.describe,
      describeProgress: step.describeProgress,
      onOverdue: step.onOverdue,
      limit: this.limit,
      isOwnLimit: definition.stopTimeout !== undefined,
      onDeadline: (deadline) => (this.#deadline = deadline),
    });
    this.#step = this.#deadline = undefined;
    this.#setTimers();
    return overdue;
  }

  #setTimers(): void {
    const { background, hasGivenUp, problems, shutdown } = this.#runtime.control;
    const force = this.#force;
    for (const cancel of this.#timers.splice(0)) cancel();
    if (!this.#step) return;
    if (force) {
      // The step's own limit counts, and so does the app's `shutdownTimeout`.
      const ms = Math.min(
        timeUntilForce(this.limit, this.timeLeft),
        timeUntilForce(shutdown.limitOf("shutdownTimeout"), shutdown.timeLeft),
      );
      const abort = (): void => force.abort(this.#runtime.stopReason);
      if (ms < Infinity) this.#timers.push(background.timer(abort, ms, "always"));
    }
    // The stop of the whole app has a problem of its own.
    if (hasGivenUp) return problems.end(this);
    const stopLimit = this.isRetiring && !this.#hasWarned && this.#runtime.stopLimit;
    if (stopLimit) this.#after(stopLimit.ms - ageOf(this.#since), () => this.#warn(stopLimit));
    this.#after(NOTICE_AFTER, () => {
      this.#after(SLOW - ageOf(this.#since), () => this.#showProblem());
      if (this.isRetiring) this.#reports.onNotice("stop.waiting");
    });
  }

  #after(ms: number, fire: () => void): void {
    this.#timers.push(this.#runtime.control.background.timer(fire, ms, "never"));
  }

  /** `run` prints the problem instead. */
  #warn({ ms }: Limit): void {
    const message =
      `The old instance of ${this.#runtime.describe()} is still finishing after ${ms} ms. ` +
      `Waiting for:${this.waitingFor!.map((what) => `\n  - ${what}`).join("")}`;
    this.#hasWarned = true;
    this.#reports.onNotice("stop.slow");
    if (!this.#runtime.control.isSupervised) warn(maskedError("APPCORE_SLOW_STOP", message));
  }

  #showProblem(): void {
    const { control, node } = this.#runtime;
    const { timeLeft } = this;
    const subject = `${this.isRetiring ? "An old instance of service" : "Service"} "${node.name}"`;
    control.problems.set(this, {
      code: "service.stopping",
      service: node.name,
      message: `${subject} is slow to stop. Waiting for: ${this.waitingFor!.join("; ")}`,
      affects: needsOf(node, ordersStart).map((need) => need.name),
      ...(timeLeft !== undefined && { next: "That is given up", nextAt: Date.now() + timeLeft }),
    });
  }
}

function timeUntilForce(limit: Limit | undefined, timeLeft: number | undefined): number {
  if (!limit || timeLeft === undefined) return Infinity;
  return timeLeft - Math.min(MAX_RESERVE, limit.ms / 5);
}
