import { AppcoreError } from "../../../machines/AppcoreError.js";
import type { StateName } from "../../../machines/lifecycleTypes.js";
import type { Abort } from "./Abort.js";
import { isStarting, reachability } from "./states.js";

type Answer = "pending" | "reached" | "refused";

interface Waiter<App> {
  promise: Promise<App>;
  answer: Answer;
  resolve: (app: App) => void;
  reject: (error: unknown) => void;
}

/** The promises of `app.reached()`. A state keeps its promise until the answer changes. */
export class StateWaiters<App> {
  /** Whether a failed start has rejected a `reached`, which then answers for all of its errors. */
  failureHeard = false;
  readonly #app: App;
  readonly #state: () => StateName;
  readonly #abort: Abort;
  readonly #waiters = new Map<StateName, Waiter<App>>();

  constructor(app: App, state: () => StateName, abort: Abort) {
    this.#app = app;
    this.#state = state;
    this.#abort = abort;
  }

  reached(state: StateName): Promise<App> {
    let waiter = this.#waiters.get(state);
    if (!waiter || (waiter.answer === "reached" && this.#answerFor(state) !== "reached")) {
      const made = { answer: "pending" } as Waiter<App>;
      made.promise = new Promise((resolve, reject) => Object.assign(made, { resolve, reject }));
      this.#waiters.set(state, (waiter = made));
    }
    this.#settle(state, waiter);
    return waiter.promise;
  }

  /** Settles each promise whose state has come, or can no longer come. */
  announce(): void {
    for (const [state, waiter] of this.#waiters) this.#settle(state, waiter);
  }

  get #hasFailed(): boolean {
    return this.#abort.reason?.code === "APPCORE_START_FAILED";
  }

  #answerFor(wanted: StateName): Answer {
    const state = this.#state();
    const when = reachability(wanted, state);
    if (when === "reached") return when;
    const isDoomed = this.#hasFailed && isStarting(state) && wanted !== "fail";
    return when === "ahead" && !isDoomed ? "pending" : "refused";
  }

  #settle(state: StateName, waiter: Waiter<App>): void {
    if (waiter.answer !== "pending") return;
    waiter.answer = this.#answerFor(state);
    if (waiter.answer === "reached") waiter.resolve(this.#app);
    if (waiter.answer !== "refused") return;
    this.failureHeard ||= this.#hasFailed;
    waiter.reject(
      this.#abort.reason ??
        new AppcoreError("APPCORE_UNREACHABLE", "A running app can no longer fail."),
    );
  }
}
