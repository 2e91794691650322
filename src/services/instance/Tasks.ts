import { ageOf, tick } from "../../../machines/clock.js";
import { LONGEST_TIMER } from "../../../machines/timeouts.js";
import type { Listener } from "../../app/base/Emitter.js";
import { createAbortController, soon } from "../../app/base/platform.js";
import { isCausedByAbort } from "../../app/lifecycle/Abort.js";
import { maskedError } from "../../secrets/maskedError.js";
import type { TaskOptions } from "../define/ServiceTypes.js";
import type { Reports } from "./failures.js";
import type { Runtime } from "./Runtime.js";
import { Tries } from "./Tries.js";

export type TaskPlan = TaskOptions & { work: Listener };

/** A task that threw no longer makes its service unhealthy once it has run again for this long. */
export const RECOVERED_AFTER = 5000;

/** The long-running work of one instance. A task that throws is run again, as `retry` allows. */
export class Tasks {
  /** The last throw of each task that has yet to recover, and when that task is to run again. */
  readonly #failing = new Map<TaskPlan, { error: unknown; nextAt: number }>();
  readonly #runtime: Runtime;
  readonly #owner: { readonly signal: AbortSignal };
  readonly #reports: Reports;
  readonly #running = new Set<Promise<void>>();
  /** Undefined once the tasks have begun. */
  #waiting: TaskPlan[] | undefined = [];

  constructor(runtime: Runtime, owner: { readonly signal: AbortSignal }, reports: Reports) {
    this.#runtime = runtime;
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

  add(task: TaskPlan): void {
    if (this.#waiting) return void this.#waiting.push(task);
    const running: Promise<void> = this.#run(task).finally(() => this.#running.delete(running));
    this.#running.add(running);
  }

  begin(): void {
    const waiting = this.#waiting ?? [];
    this.#waiting = undefined;
    for (const task of waiting) this.add(task);
  }

  async #run(task: TaskPlan): Promise<void> {
    const runtime = this.#runtime;
    const { signal } = this.#owner;
    const reports = this.#reports;
    const { abort, background } = runtime.control;
    const tries = new Tries(runtime.definition.retry.attempts);
    const recover = (): void => {
      if (this.#failing.delete(task) && !signal.aborted) reports.onRecovery("task.recovered");
    };
    while (!signal.aborted) {
      const began = tick();
      const cancelRecovery =
        this.#failing.has(task) && background.timer(recover, RECOVERED_AFTER, "never");
      try {
        const { work, pauseWhileUnhealthy } = task;
        const call = pauseWhileUnhealthy
          ? this.#callWhileNeedsAreWell(work)
          : runtime.call(work, signal);
        await call.finally(cancelRecovery || undefined);
        recover();
        if (!signal.aborted && !runtime.control.hasGivenUp) reports.onNotice("task.returned");
        return;
      } catch (error) {
        // A task may follow the app's signal as well as its own.
        if (isCausedByAbort(error, signal.reason) || abort.caused(error)) return;
        if (signal.aborted) return reports.onFailure("cleanup.failed", error);
        // An optional service is restarted as a whole instead.
        if (runtime.definition.optional) return reports.onFailure("task.crashed", error);
        tries.noteFailure(runtime, error, ageOf(began));
        if (tries.isOver) return this.#giveUp(tries.failures, error);
        this.#failing.set(task, { error, nextAt: Date.now() + tries.pause });
        reports.onFailure("task.threw", error);
        await this.#wait(tries.pause);
      }
    }
  }

  /** Calls a task again after each pause. Settles as the first call does that no pause has aborted. */
  async #callWhileNeedsAreWell(work: Listener): Promise<void> {
    const { signal } = this.#owner;
    const reports = this.#reports;
    while (!signal.aborted) {
      if (reports.hasUnhealthyNeed) {
        reports.onNotice("task.paused");
        await this.#wait(LONGEST_TIMER, () => !reports.hasUnhealthyNeed);
        if (!signal.aborted) reports.onNotice("task.resumed");
        continue;
      }
      const controller = createAbortController();
      let isPaused = false;
      const stopWatching = this.#watch(() => {
        if (signal.aborted) return controller.abort(signal.reason);
        if (!reports.hasUnhealthyNeed) return;
        isPaused = true;
        const message = `A task of ${this.#runtime.describe()} was paused, since a service that it uses is unhealthy.`;
        controller.abort(maskedError("APPCORE_SERVICE_UNAVAILABLE", message));
      });
      try {
        await this.#runtime.call(work, controller.signal);
      } catch (error) {
        if (!isPaused) throw error;
        if (!isCausedByAbort(error, controller.signal.reason))
          reports.onFailure("task.threwInPause", error);
      } finally {
        stopWatching();
      }
      if (!isPaused) return;
    }
  }

  #giveUp(failures: number, cause: unknown): void {
    const times = failures > 1 ? ` ${failures} times` : "";
    const why = this.#runtime.control.secrets.masker.message(cause);
    const message = `A task of ${this.#runtime.describe()} failed${times}: ${why}`;
    const error = maskedError("APPCORE_SERVICE_FAILED", message, { cause });
    this.#reports.onFailure("task.crashed", error);
  }

  /** Waits, unless the signal aborts or `isOver` says so. The wait keeps the process alive. */
  #wait(ms: number, isOver?: () => boolean): Promise<void> {
    const { signal } = this.#owner;
    return new Promise((resolve) => {
      const end = (): void => {
        cancel();
        stopWatching();
        resolve();
      };
      const look = (): unknown => (signal.aborted || isOver?.()) && end();
      const cancel = this.#runtime.control.background.timer(end, ms, "always");
      const stopWatching = this.#watch(look);
      look();
    });
  }

  /** Calls `look` when the signal aborts, and after each change of any service. Returns the remover. */
  #watch(look: () => unknown): () => void {
    const { signal } = this.#owner;
    let isWatching = true;
    // The journal may be inside the app's turn, where none of users' code may run.
    const unsubscribe = this.#runtime.control.journal.subscribe(({ event }) => {
      if (event.type === "service") soon(() => isWatching && look());
    });
    signal.addEventListener("abort", look);
    return () => {
      isWatching = false;
      unsubscribe();
      signal.removeEventListener("abort", look);
    };
  }
}
