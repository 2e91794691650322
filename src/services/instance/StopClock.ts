import { tick } from "../../../machines/clock.js";
import { Deadline, timeLeftOf, type Limit } from "../../app/base/Deadline.js";
import type { WaitOptions } from "../../app/shutdown/StopWaits.js";
import type { Reports } from "./failures.js";
import type { Runner } from "./Runner.js";

/** The stream tells what an old instance waits for, once that has taken this long. */
const NOTICE_AFTER = 200;

type Step = Omit<WaitOptions, "limit">;

/**
 * Times the stop of one attempt, step by step: its tasks, and then each cleanup. A step gets one
 * `stopTimeout`. An old instance may finish its work, so its steps share `retireTimeout`.
 */
export class StopClock {
  /** Whether this is an old instance that may finish its work: from a takeover until `hurry`. */
  isRetiring = false;
  /** The limit of the step under way. */
  limit: Limit | undefined;
  readonly #runner: Runner;
  readonly #reports: Reports;
  #step: Step | undefined;
  #deadline: Deadline | undefined;
  #retireLimit: Limit | undefined;
  #slowWarning: Deadline | undefined;

  constructor(runner: Runner, reports: Reports) {
    this.#runner = runner;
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

  start(): void {
    if (!this.isRetiring) return;
    const { control, retireLimit, stopLimit } = this.#runner;
    const warn = (): void => this.#reports.onDelay("stop.slow");
    this.#retireLimit = retireLimit && { ...retireLimit, since: tick() };
    this.#slowWarning = new Deadline(control.background, stopLimit, warn, "never");
  }

  stop(): void {
    this.#slowWarning?.cancel();
  }

  /** Leaves an old instance one `stopTimeout` from now. */
  hurry(): void {
    if (!this.isRetiring) return;
    this.isRetiring = false;
    this.stop();
    this.#shorten(this.#runner.stopLimit);
  }

  /** Ends the step under way within a limit from now, unless it has less time left than that. */
  #shorten(limit: Limit | undefined): void {
    if (!limit || !this.#step || limit.ms >= (this.timeLeft ?? Infinity)) return;
    this.limit = { ...limit, since: tick() };
    this.#deadline?.moveTo(this.limit);
  }

  /** The tasks of an old instance get what is left of its time. */
  get limitOfTasks(): Limit | undefined {
    return this.isRetiring ? this.#retireLimit : this.#runner.stopLimit;
  }

  /** A cleanup gets the same as the tasks, but at least one `stopTimeout`. */
  get limitOfCleanup(): Limit | undefined {
    const { stopLimit } = this.#runner;
    const left = timeLeftOf(this.limitOfTasks) ?? Infinity;
    return left > (stopLimit?.ms ?? 0) ? this.limitOfTasks : stopLimit;
  }

  /** Begins a step, and waits for it. Resolves to an error if it had to be left behind. */
  async wait(
    begin: () => Promise<unknown>,
    step: Step,
    limit: Limit | undefined,
  ): Promise<unknown> {
    const { control, definition } = this.#runner;
    const notify = (): void => this.#reports.onDelay("stop.waiting");
    const cancelNotice = this.isRetiring && control.background.timer(notify, NOTICE_AFTER, "never");
    this.#step = step;
    this.limit = limit && { since: tick(), ...limit };
    const overdue = await control.waits.wait(begin(), {
      describe: step.describe,
      describeProgress: step.describeProgress,
      onOverdue: step.onOverdue,
      limit: this.limit,
      isOwnLimit: definition.stopTimeout !== undefined,
      onDeadline: (deadline) => (this.#deadline = deadline),
    });
    if (cancelNotice) cancelNotice();
    this.#step = this.#deadline = undefined;
    return overdue;
  }
}
