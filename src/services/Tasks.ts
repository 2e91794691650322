import { ageOf, tick } from "../../machines/clock.js";
import type { Listener } from "../app/base/Emitter.js";
import { isCausedByAbort } from "../app/lifecycle/Abort.js";
import { maskedError } from "../secrets/maskedError.js";
import { pauseBeforeRetry, type Retry } from "./retry.js";
import type { Runner } from "./Runner.js";

export interface TaskListener {
  /** A task has thrown, and will be run again. */
  onTaskFailed(error: unknown): void;
  /** A task has used up its attempts. */
  onCrash(error: unknown): void;
  /** A task has thrown after it was told to stop. */
  onStopFailure(error: unknown): void;
}

/** A task that has run for this long was well, so its failures are counted afresh. */
const WELL_AFTER = 60_000;

/** The long-running work of one instance. A task that throws is run again, as `retry` allows. */
export class Tasks {
  readonly #runner: Runner & TaskListener;
  readonly #retry: Retry;
  readonly #signal: () => AbortSignal;
  readonly #running = new Set<Promise<void>>();
  /** Undefined once the tasks have begun. */
  #waiting: Listener[] | undefined = [];

  constructor(runner: Runner & TaskListener, retry: Retry, signal: () => AbortSignal) {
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
    const [runner, retry, signal] = [this.#runner, this.#retry, this.#signal()];
    const { abort, background, secrets } = runner.control;
    for (let failures = 1; !signal.aborted; failures++) {
      const began = tick();
      try {
        return void (await runner.call(task, signal));
      } catch (error) {
        // A task may follow the app's signal as well as its own.
        if (isCausedByAbort(error, signal.reason) || abort.caused(error)) return;
        if (signal.aborted) return runner.onStopFailure(error);
        if (ageOf(began) >= WELL_AFTER) failures = 1;
        if (failures >= retry.attempts) {
          const times = failures > 1 ? ` ${failures} times` : "";
          const message = `A task of ${runner.describe()} failed${times}: ${secrets.masker.message(error)}`;
          return runner.onCrash(maskedError("APPCORE_SERVICE_FAILED", message, { cause: error }));
        }
        runner.onTaskFailed(error);
        await pauseBeforeRetry(retry, failures, background, signal);
      }
    }
  }
}
