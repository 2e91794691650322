import type { Listener } from "../app/base/Emitter.js";
import type { CheckStatus } from "../app/base/ServiceStatus.js";
import { maskedError } from "../secrets/maskedError.js";
import type { Runner } from "./Runner.js";

export interface CheckPlan {
  probe: Listener;
  every: number;
  timeout: number | undefined;
  critical: boolean;
}

export interface CheckListener {
  /** Told of every failure, and of a pass that differs from the check's last result. */
  onCheck(status: CheckStatus): void;
}

/** The health checks of one instance. They run in the background, and keep no process alive. */
export class Checks {
  /** The latest result of each check. The list is replaced, and never changed. */
  statuses: readonly CheckStatus[] = [];
  readonly #runner: Runner & CheckListener;
  readonly #plans: CheckPlan[] = [];
  /** For each check, what ends its pause or its run. */
  readonly #cancels: (() => void)[] = [];
  #phase: "waiting" | "running" | "ended" = "waiting";

  constructor(runner: Runner & CheckListener) {
    this.#runner = runner;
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
      cancelTimeout?.();
      if (!controller.signal.aborted) this.#note(index, failure);
    };
    const timeOut = (): void => {
      const error = this.#failure(`did not answer within ${timeout} ms`);
      finish({ error });
      controller.abort(error);
    };
    const cancelTimeout = timeout
      ? runner.control.background.timer(timeOut, timeout, "never")
      : undefined;
    this.#cancels[index] = () => (cancelTimeout?.(), controller.abort());
    runner.call(probe, controller.signal).then(
      (answer) => finish(answer === false ? { error: this.#failure("returned false") } : undefined),
      (error: unknown) => finish({ error }),
    );
  }

  #note(index: number, failure: { error: unknown } | undefined): void {
    const { name, critical, every, result: before } = this.statuses[index]!;
    const result = failure ? "failed" : "passed";
    const status: CheckStatus = { name, critical, every, result, ...failure };
    this.statuses = this.statuses.with(index, status);
    this.#pause(index);
    if (failure || before !== "passed") this.#runner.onCheck(status);
  }

  #failure(what: string): unknown {
    return maskedError("APPCORE_CHECK_FAILED", `A check of ${this.#runner.describe()} ${what}.`);
  }
}
