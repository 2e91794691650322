import { AppcoreError } from "../../../machines/AppcoreError.js";
import type { StateName } from "../../../machines/lifecycleTypes.js";
import { isStarting, reachability } from "./states.js";
import type { CodeHost } from "./UserCode.js";

type Answer = ReturnType<typeof reachability>;

interface Waiter {
  promise: Promise<object>;
  answer: Answer;
  resolve: (app: object) => void;
  reject: (error: unknown) => void;
}

/** The promises of `app.reached()`. A state keeps its promise until the answer changes. */
export class StateWaiters {
  readonly #host: CodeHost;
  readonly #waiters = new Map<StateName, Waiter>();

  constructor(host: CodeHost) {
    this.#host = host;
  }

  reached(state: StateName): Promise<object> {
    let waiter = this.#waiters.get(state);
    if (!waiter || (waiter.answer === "reached" && this.#answerFor(state) !== "reached")) {
      const made = { answer: "ahead" } as Waiter;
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
    return this.#host.abort.reason?.code === "APPCORE_START_FAILED";
  }

  #answerFor(wanted: StateName): Answer {
    const { state } = this.#host;
    const when = reachability(wanted, state);
    const isDoomed = this.#hasFailed && isStarting(state) && wanted !== "fail";
    return when === "ahead" && isDoomed ? "never" : when;
  }

  #settle(state: StateName, waiter: Waiter): void {
    const { abort, app, errors } = this.#host;
    if (waiter.answer !== "ahead") return;
    waiter.answer = this.#answerFor(state);
    if (waiter.answer === "reached") waiter.resolve(app);
    if (waiter.answer !== "never") return;
    errors.isFailureHeard ||= this.#hasFailed;
    waiter.reject(
      abort.reason ?? new AppcoreError("APPCORE_UNREACHABLE", "A running app can no longer fail."),
    );
  }
}
