import { ageOf, tick } from "../../machines/clock.js";
import type { AppControl } from "../app/api/AppControl.js";
import type { Deadline } from "../app/base/Deadline.js";

/** How long a stop waits for a client's next step, such as a request on an idle connection. */
const GRACE_MS = 500;

/** What stands in for a deadline, for work that may never end by itself. */
const FALLBACK_MS = 10_000;

/** Shares out the time that a stop has. It reads the deadlines afresh, since they may shorten. */
export class StopBudget {
  readonly #since = tick();
  readonly #app: AppControl;
  readonly #deadline: () => Pick<Deadline, "limit" | "timeLeft">;
  readonly #forceSignal: AbortSignal | undefined;

  /** The app's `shutdownTimeout` counts beside `deadline`. */
  constructor(
    app: AppControl,
    deadline: () => Pick<Deadline, "limit" | "timeLeft">,
    forceSignal?: AbortSignal,
  ) {
    this.#forceSignal = forceSignal;
    this.#app = app;
    this.#deadline = deadline;
  }

  get age(): number {
    return ageOf(this.#since);
  }

  /** The shortest limit in force, in milliseconds. */
  get limit(): number {
    return Math.min(...this.#inForce().map(({ ms }) => ms));
  }

  /** How long to wait for a client's next step. It shrinks, so that idle clients never make a stop overdue. */
  get grace(): number {
    return Math.min(GRACE_MS, ...this.#inForce().map(({ timeLeft }) => timeLeft / 3));
  }

  /** Whether most of a deadline has passed. */
  get isNearlyOver(): boolean {
    return this.#forceSignal?.aborted || (this.limit === Infinity && this.age >= FALLBACK_MS);
  }

  #inForce(): { ms: number; timeLeft: number }[] {
    const { shutdown } = this.#app;
    const overall = { limit: shutdown.limitOf("shutdownTimeout"), timeLeft: shutdown.timeLeft };
    return [this.#deadline(), overall].flatMap(({ limit, timeLeft }) =>
      limit && timeLeft !== undefined ? [{ ms: limit.ms, timeLeft }] : [],
    );
  }
}
