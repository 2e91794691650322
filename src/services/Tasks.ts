import { ageOf, tick } from "../../machines/clock.js";
import type { Listener } from "../app/base/Emitter.js";
import { isCausedByAbort } from "../app/lifecycle/Abort.js";
import { maskedError } from "../secrets/maskedError.js";
import { pauseBeforeRetry, type Retry } from "./retry.js";
import type { Runner } from "./Runner.js";

/** A task that has run for this long was well, so its failures are counted afresh. */
const WELL_AFTER = 60_000;

/** The long-running work of one instance. A task that throws is run again, as `retry` allows. */
export class Tasks {
  readonly #runner: Runner;
  readonly #retry: Retry;
  readonly #signal: AbortSignal;
  readonly #running = new Set<Promise<void>>();
  /** Undefined once the tasks have begun. */
  #waiting: Listener[] | undefined = [];

  constructor(runner: Runner, retry: Retry, signal: AbortSignal) {
    this.#runner = runner;
    this.#retry = retry;
    this.#signal = signal;
  }

  /** Resolves when the tasks that run now have ended. Undefined if none is running. */
  get ended(): Promise<unknown> | undefined {
    return this.#running.size ? Promise.all(this.#running) : undefined;
  }

  add(task: Listener): void {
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
    const retry = this.#retry;
    const signal = this.#signal;
    const { abort, background, secrets } = runner.control;
    for (let failures = 1; !signal.aborted; failures++) {
      const began = tick();
      try {
        await runner.call(task, signal);
        return;
      } catch (error) {
        // A task may follow the app's signal as well as its own.
        if (isCausedByAbort(error, signal.reason) || abort.caused(error)) return;
        if (signal.aborted) return runner.onTrouble("stop failed", error);
        if (ageOf(began) >= WELL_AFTER) failures = 1;
        if (failures >= retry.attempts) {
          const times = failures > 1 ? ` ${failures} times` : "";
          const message = `A task of ${runner.describe()} failed${times}: ${secrets.masker.message(error)}`;
          return runner.onTrouble(
            "task spent",
            maskedError("APPCORE_SERVICE_FAILED", message, { cause: error }),
          );
        }
        runner.onTrouble("task threw", error);
        await pauseBeforeRetry(retry, failures, background, signal);
      }
    }
  }
}
