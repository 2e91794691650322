import { ageOf, tick } from "../../machines/clock.js";
import type { Listener } from "../app/base/Emitter.js";
import { isCausedByAbort } from "../app/lifecycle/Abort.js";
import { maskedError } from "../secrets/maskedError.js";
import type { OnFailure } from "./failures.js";
import type { Runner } from "./Runner.js";

/** A task that has run for this long was well, so its failures are counted afresh. */
const WELL_AFTER = 60_000;

/** The long-running work of one instance. A task that throws is run again, as `retry` allows. */
export class Tasks {
  readonly #runner: Runner;
  readonly #signal: AbortSignal;
  readonly #onFailure: OnFailure;
  readonly #running = new Set<Promise<void>>();
  /** Undefined once the tasks have begun. */
  #waiting: Listener[] | undefined = [];

  constructor(runner: Runner, signal: AbortSignal, onFailure: OnFailure) {
    this.#runner = runner;
    this.#signal = signal;
    this.#onFailure = onFailure;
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
    const signal = this.#signal;
    const { abort, secrets } = runner.control;
    for (let failures = 1; !signal.aborted; failures++) {
      const began = tick();
      try {
        await runner.call(task, signal);
        return;
      } catch (error) {
        // A task may follow the app's signal as well as its own.
        if (isCausedByAbort(error, signal.reason) || abort.caused(error)) return;
        if (signal.aborted) return this.#onFailure("cleanup.failed", error);
        if (ageOf(began) >= WELL_AFTER) failures = 1;
        if (failures >= runner.definition.retry.attempts) {
          const times = failures > 1 ? ` ${failures} times` : "";
          const message = `A task of ${runner.describe()} failed${times}: ${secrets.masker.message(error)}`;
          return this.#onFailure(
            "task.retriesExhausted",
            maskedError("APPCORE_SERVICE_FAILED", message, { cause: error }),
          );
        }
        this.#onFailure("task.threw", error);
        await this.#pause(runner.pauseAfter(failures));
      }
    }
  }

  /** Waits, unless the signal aborts. The pause keeps the process alive. */
  #pause(ms: number): Promise<void> {
    const signal = this.#signal;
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
