import { Deadline } from "../app/base/Deadline.js";
import type { Listener } from "../app/base/Emitter.js";
import type { CheckStatus } from "../app/base/ServiceStatus.js";
import { maskedError } from "../secrets/maskedError.js";
import type { OnFailure } from "./failures.js";
import type { Runner } from "./Runner.js";

export interface CheckPlan {
  probe: Listener;
  every: number;
  timeout: number | undefined;
  critical: boolean;
}

/** The health checks of one instance. They run in the background, and keep no process alive. */
export class Checks {
  /** The latest result of each check. The list is replaced, and never changed. */
  statuses: readonly CheckStatus[] = [];
  readonly #runner: Runner;
  readonly #onFailure: OnFailure;
  /** Told of a pass that differs from the check's last result. */
  readonly #onPassed: () => void;
  readonly #plans: CheckPlan[] = [];
  /** For each check, what ends its pause or its run. */
  readonly #cancels: (() => void)[] = [];
  #phase: "waiting" | "running" | "ended" = "waiting";

  constructor(runner: Runner, onFailure: OnFailure, onPassed: () => void) {
    this.#runner = runner;
    this.#onFailure = onFailure;
    this.#onPassed = onPassed;
  }

  add(plan: CheckPlan): void {
    const { probe, critical, every } = plan;
    this.statuses = [...this.statuses, { name: probe.name, critical, every, result: "pending" }];
    this.#pause(this.#plans.push(plan) - 1);
  }

  begin(): void {
    if (this.#phase !== "waiting") return;
    this.#phase = "running";
    for (const index of this.#plans.keys()) this.#pause(index);
  }

  end(): void {
    this.#phase = "ended";
    for (const cancel of this.#cancels.splice(0)) cancel();
  }

  #pause(index: number): void {
    if (this.#phase !== "running") return;
    const { background } = this.#runner.control;
    this.#cancels[index] = background.timer(
      () => this.#run(index),
      this.#plans[index]!.every,
      "never",
    );
  }

  #run(index: number): void {
    const runner = this.#runner;
    const { probe, timeout } = this.#plans[index]!;
    const controller = new AbortController();
    const finish = (failure?: { error: unknown }): void => {
      deadline.cancel();
      if (!controller.signal.aborted) this.#note(index, failure);
    };
    const timeOut = (): void => {
      const error = this.#failure(`did not answer within ${timeout} ms`);
      finish({ error });
      controller.abort(error);
    };
    const limit = timeout ? { ms: timeout, key: "timeout" } : undefined;
    const deadline = new Deadline(runner.control.background, limit, timeOut, "never");
    this.#cancels[index] = () => (deadline.cancel(), controller.abort());
    runner.call(probe, controller.signal).then(
      (answer) => finish(answer === false ? { error: this.#failure("returned false") } : undefined),
      (error: unknown) => finish({ error }),
    );
  }

  #note(index: number, failure: { error: unknown } | undefined): void {
    const { name, critical, every, result: before } = this.statuses[index]!;
    const result = failure ? "failed" : "passed";
    this.statuses = this.statuses.with(index, { name, critical, every, result, ...failure });
    this.#pause(index);
    if (failure) this.#onFailure("check.failed", failure.error);
    else if (before !== "passed") this.#onPassed();
  }

  #failure(what: string): unknown {
    return maskedError("APPCORE_CHECK_FAILED", `A check of ${this.#runner.describe()} ${what}.`);
  }
}
