import { ageOf, tick } from "../../../machines/clock.js";
import { LONGEST_TIMER } from "../../../machines/timeouts.js";
import type { KeepAlive } from "../../app/base/Background.js";
import { Deadline } from "../../app/base/Deadline.js";
import type { Listener } from "../../app/base/Emitter.js";
import type { CheckStatus } from "../../app/base/ServiceStatus.js";
import { maskedError } from "../../secrets/maskedError.js";
import type { Reports } from "./failures.js";
import type { Runtime } from "./Runtime.js";

export interface CheckPlan {
  probe: Listener;
  every: number;
  timeout: number | undefined;
  critical: boolean;
  /** How many runs in a row must fail. */
  failures: number;
  /** Whether it can pass before the tasks run. */
  early: boolean;
}

/** An early check has failed if it has not passed within this time, or within its `every`. */
const EARLY_LIMIT = 5000;
const FIRST_EARLY_PAUSE = 100;
/** While this many runs of a check have not settled, its pause is `SLOWDOWN` times as long. */
const MAX_UNSETTLED = 3;
const SLOWDOWN = 10;

/** The health checks of one instance. They run in the background, and keep no process alive. */
export class Checks {
  /** While a check fails: when `replaceAfter` has passed, in milliseconds since 1970, and whether it has. */
  replacement: { at: number; isDue: boolean; cancel: () => void } | undefined;
  readonly #runtime: Runtime;
  readonly #reports: Reports;
  readonly #checks: Check[] = [];
  #begin: ((check: Check) => void) | undefined;

  constructor(runtime: Runtime, reports: Reports) {
    this.#runtime = runtime;
    this.#reports = reports;
  }

  get statuses(): CheckStatus[] {
    return this.#checks.map(({ status }) => status);
  }

  /** The first check that fails, if any does. */
  get failed(): CheckStatus | undefined {
    return this.statuses.find(({ result }) => result === "failed");
  }

  /** Those that run at once in a refresh and under `run`. */
  get early(): Check[] {
    return this.#checks.filter(({ plan }) => plan.early);
  }

  add(plan: CheckPlan): void {
    const check = new Check(plan, this.#runtime, this.#reports);
    this.#checks.push(check);
    this.#begin?.(check);
  }

  /** Begins the early checks, at once or with their first pause. With `rest`, the others begin too. */
  begin({ atOnce, rest }: { atOnce: boolean; rest: boolean }): void {
    this.#begin = (check) => {
      if (check.plan.early && atOnce) check.beginEarly();
      else if (check.plan.early || rest) check.begin();
    };
    this.#checks.forEach(this.#begin);
  }

  /** Begins or ends the period of `replaceAfter`, as the results ask. */
  timeFailure(): void {
    const { control, definition } = this.#runtime;
    const ms = definition.replaceAfter;
    if (!ms || !this.#begin || !this.failed) return this.endPeriod();
    if (this.replacement) return;
    const onPassed = (): void => {
      this.replacement!.isDue = true;
      this.#reports.onNotice("state");
    };
    const cancel = control.background.timer(onPassed, ms, "never");
    this.replacement = { at: Date.now() + ms, isDue: false, cancel };
  }

  endPeriod(): void {
    this.replacement?.cancel();
    this.replacement = undefined;
  }

  end(): void {
    this.#begin = undefined;
    this.endPeriod();
    for (const check of this.#checks) check.end();
  }
}

class Check {
  /** Replaced at each change, since the journal keeps the earlier ones. */
  status: CheckStatus;
  hasPassed = false;
  readonly plan: CheckPlan;
  readonly #runtime: Runtime;
  readonly #reports: Reports;
  /** Ends the pause or the run. It is there once the check has begun. */
  #cancel: (() => void) | undefined;
  /** Set for an early check, which runs as soon as its instance is up, until it has passed. */
  #early: { pause: number; deadline: Deadline } | undefined;
  #unsettled = 0;

  constructor(plan: CheckPlan, runtime: Runtime, reports: Reports) {
    const { probe, critical, every } = (this.plan = plan);
    this.#runtime = runtime;
    this.#reports = reports;
    this.status = { name: probe.name, critical, every, result: "pending", failures: 0 };
  }

  begin(): void {
    if (!this.#cancel) this.#pause();
  }

  beginEarly(): void {
    if (this.#early || this.status.result !== "pending") return;
    const ms = Math.min(this.plan.every, EARLY_LIMIT);
    const giveUp = (): void => {
      const { error = this.#failure(`did not answer within ${ms} ms`) } = this.status;
      this.status = { ...this.status, result: "failed", error };
      this.#reports.onFailure("check.failed", error);
    };
    // A refresh waits for the result, so the process must not end as idle meanwhile.
    const keepAlive = this.#reports.isReplacement ? "always" : undefined;
    this.#early = { pause: FIRST_EARLY_PAUSE, deadline: this.#awaitAnswer(ms, giveUp, keepAlive) };
    this.#cancel?.();
    this.#run();
  }

  end(): void {
    this.#early?.deadline.cancel();
    this.#cancel?.();
  }

  #pause(): void {
    const early = this.#early;
    const pause = Math.min(early?.pause ?? Infinity, this.plan.every);
    if (early) early.pause *= 2;
    const ms = Math.min(pause * (this.#unsettled < MAX_UNSETTLED ? 1 : SLOWDOWN), LONGEST_TIMER);
    this.#cancel = this.#runtime.control.background.timer(() => this.#run(), ms, "never");
  }

  #run(): void {
    const { probe, timeout } = this.plan;
    const controller = new AbortController();
    const timeOut = (): void => {
      const error = this.#failure(`did not answer within ${timeout} ms`);
      this.#noteFailure(error);
      controller.abort(error);
    };
    const deadline = timeout ? this.#awaitAnswer(timeout, timeOut, "never") : undefined;
    const settle = (failure?: { error: unknown }): void => {
      this.#unsettled--;
      deadline?.cancel();
      if (controller.signal.aborted) return;
      if (failure) this.#noteFailure(failure.error);
      else this.#notePass();
    };
    this.#unsettled++;
    this.#cancel = () => {
      deadline?.cancel();
      controller.abort();
    };
    this.#runtime.call(probe, controller.signal).then(
      (answer) => settle(answer === false ? { error: this.#failure("returned false") } : undefined),
      (error: unknown) => settle({ error }),
    );
  }

  #notePass(): void {
    const { name, critical, every, result, failures } = this.status;
    this.status = { name, critical, every, result: "passed", failures: 0 };
    this.hasPassed = true;
    this.#early?.deadline.cancel();
    this.#early = undefined;
    this.#pause();
    if (result !== "passed" || failures) this.#reports.onRecovery("check.passed");
  }

  #noteFailure(error: unknown): void {
    const failures = this.status.failures + 1;
    const counts = !this.#early && failures >= this.plan.failures;
    const result = counts ? "failed" : this.status.result;
    this.status = { ...this.status, result, failures, error };
    this.#pause();
    this.#reports.onFailure(result === "failed" ? "check.failed" : "check.missed", error);
  }

  /**
   * After a blocked event loop, timers fire before sockets are read. A deadline that fires late
   * therefore waits once more, so that an answer which has arrived counts.
   */
  #awaitAnswer(ms: number, onPassed: () => void, keepAlive?: KeepAlive): Deadline {
    const limit = { ms, key: "timeout", since: tick() };
    const onTimer = (passed: object): void => {
      const lateBy = ageOf(limit.since) - ms;
      if (passed !== limit || lateBy <= 0) return onPassed();
      deadline.moveTo({ ms: Math.max(10, Math.min(lateBy, ms)), key: limit.key });
    };
    const deadline = new Deadline(this.#runtime.control.background, limit, onTimer, keepAlive);
    return deadline;
  }

  #failure(what: string): unknown {
    return maskedError("APPCORE_CHECK_FAILED", `A check of ${this.#runtime.describe()} ${what}.`);
  }
}
