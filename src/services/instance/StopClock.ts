import type { AppcoreError } from "../../../machines/AppcoreError.js";
import { tick } from "../../../machines/clock.js";
import { Deadline, timeLeftOf, type Limit } from "../../app/base/Deadline.js";
import { needsOf, ordersStart } from "../../app/base/Graph.js";
import { createAbortController } from "../../app/base/platform.js";
import type { WaitOptions } from "../../app/shutdown/StopWaits.js";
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
  #step: Step | undefined;
  #deadline: Deadline | undefined;
  #retireLimit: Limit | undefined;
  #slowWarning: Deadline | undefined;
  /** An optional service that never came up has no work to finish, and must not use up the time of those that stop after it. */
  #leavesHalfTheTime = false;
  #since = 0;
  #cancelProblem: (() => void) | undefined;
  /** Made on first use, since few services look at their `forceSignal`. */
  #force: AbortController | undefined;
  #cancelForce: (() => void) | undefined;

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
      this.#timeForce();
    }
    return this.#force.signal;
  }

  /** What `forceSignal` has been aborted with, if it has. */
  get forceReason(): unknown {
    return this.#force?.signal.reason;
  }

  get stopLimit(): Limit | undefined {
    const { control, stopLimit } = this.#runtime;
    const { timeLeft } = control.shutdown;
    if (!this.#leavesHalfTheTime || timeLeft === undefined) return stopLimit;
    const ms = Math.ceil(timeLeft / 2);
    return stopLimit && stopLimit.ms <= ms ? stopLimit : { ms, key: "lifecycle.shutdownTimeout" };
  }

  /** The tasks of an old instance get what is left of its time. */
  get limitOfTasks(): Limit | undefined {
    return this.isRetiring ? this.#retireLimit : this.stopLimit;
  }

  /** A cleanup gets the same as the tasks, but at least one `stopTimeout`. */
  get limitOfCleanup(): Limit | undefined {
    const { stopLimit, limitOfTasks } = this;
    return (timeLeftOf(limitOfTasks) ?? Infinity) > (stopLimit?.ms ?? 0) ? limitOfTasks : stopLimit;
  }

  start(hasValue: boolean): void {
    const { control, definition } = this.#runtime;
    this.#since = tick();
    this.#leavesHalfTheTime = definition.optional && !hasValue;
    if (!this.isRetiring) return;
    const { retireLimit, stopLimit } = this.#runtime;
    const warn = (): void => this.#reports.onNotice("stop.slow");
    this.#retireLimit = retireLimit && { ...retireLimit, since: tick() };
    this.#slowWarning = new Deadline(control.background, stopLimit, warn, "never");
  }

  stop(): void {
    this.#slowWarning?.cancel();
    this.#runtime.control.problems.end(this);
  }

  /** Leaves an old instance one `stopTimeout` from now, unless its step has less time left than that. */
  shortenToStopTimeout(): void {
    const limit = this.isRetiring ? this.stopLimit : undefined;
    this.isRetiring = false;
    this.#slowWarning?.cancel();
    if (!this.#step) return;
    if (limit && limit.ms < (this.timeLeft ?? Infinity)) {
      this.limit = { ...limit, since: tick() };
      this.#deadline?.moveTo(this.limit);
    }
    this.#timeForce();
    this.#timeProblem();
  }

  /** Begins a step, and waits for it. Resolves to an error if it had to be left behind. */
  async wait(
    begin: () => Promise<unknown>,
    step: Step,
    limit: Limit | undefined,
  ): Promise<AppcoreError | undefined> {
    const { control, definition } = this.#runtime;
    const notify = (): void => this.#reports.onNotice("stop.waiting");
    const cancelNotice = this.isRetiring && control.background.timer(notify, NOTICE_AFTER, "never");
    this.#step = step;
    this.limit = limit && { since: tick(), ...limit };
    this.#timeForce();
    this.#timeProblem();
    const overdue = await control.waits.wait(begin(), {
      describe: step.describe,
      describeProgress: step.describeProgress,
      onOverdue: step.onOverdue,
      limit: this.limit,
      isOwnLimit: definition.stopTimeout !== undefined,
      onDeadline: (deadline) => (this.#deadline = deadline),
    });
    if (cancelNotice) cancelNotice();
    this.#cancelForce?.();
    this.#cancelProblem?.();
    this.#step = this.#deadline = undefined;
    return overdue;
  }

  /** The step's own limit counts, and so does the app's `shutdownTimeout`. */
  #timeForce(): void {
    const force = this.#force;
    if (!force || !this.#step) return;
    const { background, shutdown } = this.#runtime.control;
    const ms = Math.min(
      timeUntilForce(this.limit, this.timeLeft),
      timeUntilForce(shutdown.limitOf("shutdownTimeout"), shutdown.timeLeft),
    );
    this.#cancelForce?.();
    if (ms === Infinity) return;
    this.#cancelForce = background.timer(() => force.abort(this.#runtime.stopReason), ms, "always");
  }

  /** The stop of the whole app has a problem of its own. */
  #timeProblem(): void {
    const { background, hasGivenUp, problems } = this.#runtime.control;
    this.#cancelProblem?.();
    if (hasGivenUp) return problems.end(this);
    const ms = Math.max(NOTICE_AFTER, SLOW - (tick() - this.#since));
    this.#cancelProblem = background.timer(() => this.#showProblem(), ms, "never");
  }

  #showProblem(): void {
    const { control, definition, run } = this.#runtime;
    const { name } = definition;
    const { timeLeft } = this;
    const subject = this.isRetiring ? "An old instance of service" : "Service";
    control.problems.set(this, {
      code: "service.stopping",
      service: name,
      message: `${subject} "${name}" is slow to stop. Waiting for: ${this.waitingFor!.join("; ")}`,
      affects: needsOf(run.membership!.node, ordersStart).map((need) => need.name),
      ...(timeLeft !== undefined && { next: "That is given up", nextAt: Date.now() + timeLeft }),
    });
  }
}

function timeUntilForce(limit: Limit | undefined, timeLeft: number | undefined): number {
  if (!limit || timeLeft === undefined) return Infinity;
  return timeLeft - Math.min(MAX_RESERVE, limit.ms / 5);
}
