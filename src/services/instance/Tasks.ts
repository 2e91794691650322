import { ageOf, tick } from "../../../machines/clock.js";
import type { Listener } from "../../app/base/Emitter.js";
import { isCausedByAbort } from "../../app/lifecycle/Abort.js";
import { maskedError } from "../../secrets/maskedError.js";
import type { Reports } from "./failures.js";
import { RESET_FAILURES_AFTER, type Runner } from "./Runner.js";

/** A task that threw no longer makes its service unhealthy once it has run again for this long. */
const RECOVERED_AFTER = 5000;

/** The long-running work of one instance. A task that throws is run again, as `retry` allows. */
export class Tasks {
  hasAny = false;
  /** The last throw of each task that has yet to recover, and when that task is to run again. */
  readonly #failing = new Map<object, { error: unknown; nextAt: number }>();
  readonly #runner: Runner;
  readonly #owner: { readonly signal: AbortSignal };
  readonly #reports: Reports;
  readonly #running = new Set<Promise<void>>();
  /** Undefined once the tasks have begun. */
  #waiting: Listener[] | undefined = [];

  constructor(runner: Runner, owner: { readonly signal: AbortSignal }, reports: Reports) {
    this.#runner = runner;
    this.#owner = owner;
    this.#reports = reports;
  }

  get failure(): { error: unknown; nextAt: number } | undefined {
    return this.#failing.values().next().value;
  }

  /** Resolves when the tasks that run now have ended. Undefined if none is running. */
  get ended(): Promise<unknown> | undefined {
    return this.#running.size ? Promise.all(this.#running) : undefined;
  }

  add(task: Listener): void {
    this.hasAny = true;
    if (this.#waiting) return void this.#waiting.push(task);
    const running: Promise<void> = this.#run(task).finally(() => this.#running.delete(running));
    this.#running.add(running);
  }

  begin(): void {
    const waiting = this.#waiting ?? [];
    this.#waiting = undefined;
    for (const task of waiting) this.add(task);
  }

  async #run(task: Listener): Promise<void> {
    const runner = this.#runner;
    const { signal } = this.#owner;
    const { onFailure, onRecovery } = this.#reports;
    const { abort, background } = runner.control;
    // One function may be given as a task twice.
    const key = {};
    const recover = (): void => {
      if (this.#failing.delete(key) && !signal.aborted) onRecovery("task.recovered");
    };
    for (let failures = 1; !signal.aborted; failures++) {
      const began = tick();
      const cancelRecovery = failures > 1 && background.timer(recover, RECOVERED_AFTER, "never");
      try {
        await runner.call(task, signal).finally(cancelRecovery || undefined);
        return recover();
      } catch (error) {
        // A task may follow the app's signal as well as its own.
        if (isCausedByAbort(error, signal.reason) || abort.caused(error)) return;
        if (signal.aborted) return onFailure("cleanup.failed", error);
        // An optional service is restarted as a whole instead.
        if (runner.definition.optional) return onFailure("task.threw", error);
        if (ageOf(began) >= RESET_FAILURES_AFTER) failures = 1;
        if (failures >= runner.definition.retry.attempts) return this.#giveUp(failures, error);
        const pause = runner.pauseAfter(failures);
        this.#failing.set(key, { error, nextAt: Date.now() + pause });
        onFailure("task.threw", error);
        await this.#pause(pause);
      }
    }
  }

  #giveUp(failures: number, cause: unknown): void {
    const times = failures > 1 ? ` ${failures} times` : "";
    const why = this.#runner.control.secrets.masker.message(cause);
    const message = `A task of ${this.#runner.describe()} failed${times}: ${why}`;
    const error = maskedError("APPCORE_SERVICE_FAILED", message, { cause });
    this.#reports.onFailure("task.retriesExhausted", error);
  }

  /** Waits, unless the signal aborts. The pause keeps the process alive. */
  #pause(ms: number): Promise<void> {
    const { signal } = this.#owner;
    return new Promise((resolve) => {
      if (signal.aborted) return resolve();
      const end = (): void => {
        cancel();
        signal.removeEventListener("abort", end);
        resolve();
      };
      const cancel = this.#runner.control.background.timer(end, ms, "always");
      signal.addEventListener("abort", end);
    });
  }
}
