import type { Listener } from "../app/base/Emitter.js";
import { createAbortController } from "../app/base/platform.js";
import { isAbortReason, isCausedByAbort } from "../app/lifecycle/Abort.js";
import { quoteName } from "../app/lifecycle/describeLocks.js";
import { unfinished, type Limit } from "../app/shutdown/StopWaits.js";
import { Checks, type CheckListener } from "./Checks.js";
import type { CleanupOptions } from "./InstanceLink.js";
import type { Retry } from "./retry.js";
import type { Runner } from "./Runner.js";
import { Tasks } from "./Tasks.js";

/** `isOwn` marks an error that `start` threw by itself, and not because it was aborted. */
export type Outcome = { value: unknown } | { error: unknown; isOwn?: boolean };

type Cleanup = CleanupOptions & { run: Listener };

/** One call of a service's `start`, with all that it registers: cleanups, tasks and checks. */
export class Attempt {
  readonly tasks: Tasks;
  readonly checks: Checks;
  readonly #runner: Runner & CheckListener;
  readonly #controller = createAbortController();
  /** Undefined once they have all had their turn. */
  #cleanups: Cleanup[] | undefined = [];
  #cleaning: Promise<void> | undefined;
  /** Set for as long as `start` is waited for. */
  #pending: { outcome: Promise<Outcome>; settle: (outcome: Outcome) => void } | undefined;

  constructor(runner: Runner & CheckListener, retry: Retry) {
    this.#runner = runner;
    this.tasks = new Tasks(runner, retry, this.signal);
    this.checks = new Checks(runner);
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** Calls `start`, and resolves when that settles, passes its limit or is left behind. */
  run(start: Listener, scope: object, limit: Limit | undefined): Promise<Outcome> {
    const runner = this.#runner;
    const timeOut = (): void => this.leaveBehind(unfinished(this.#describeStart(), limit));
    const cancel = limit && runner.control.background.timer(timeOut, limit.ms);
    let settle!: (outcome: Outcome) => void;
    const outcome = new Promise<Outcome>((resolve) => {
      settle = (result) => {
        this.#pending = undefined;
        cancel?.();
        resolve(result);
      };
    });
    this.#pending = { outcome, settle };
    runner.call(start, scope).then(
      (value) => settle({ value }),
      (error: unknown) => {
        const isOwn = !isCausedByAbort(error, this.signal.reason);
        if (this.#pending) settle({ error, isOwn });
        else if (isOwn) runner.onTrouble("abandoned start threw", error);
      },
    );
    return outcome;
  }

  /** Stops waiting for `start`, if it has not settled. */
  leaveBehind(error: unknown): void {
    if (!this.#pending) return;
    this.#pending.settle({ error });
    this.#controller.abort(error);
  }

  /** Aborts the signal and ends the checks. */
  abort(reason: unknown): void {
    this.checks.end();
    this.#controller.abort(reason);
  }

  /** Waits for a `start` that was told to stop. Resolves to an error if it had to be left behind. */
  async awaitStart(): Promise<unknown> {
    if (!this.#pending) return undefined;
    const { shutdown, waits } = this.#runner.control;
    const limit = shutdown.limitOf("stopTimeout") ?? shutdown.limitOf("startTimeout");
    const describe = (): string => this.#describeStart();
    const overdue = await waits.wait(this.#pending.outcome, { describe, limit });
    if (overdue) this.leaveBehind(overdue);
    return overdue;
  }

  /** Waits for tasks that were told to stop. Resolves to an error if they had to be left behind. */
  async awaitTasks(): Promise<unknown> {
    const { ended } = this.tasks;
    return ended && this.#wait(ended, () => `A task of ${this.#runner.describe()}`);
  }

  defer(cleanup: Cleanup): void {
    if (this.#cleanups) this.#cleanups.push(cleanup);
    else void this.#runCleanup(cleanup);
  }

  /** Runs the cleanups once, last in first out, past failures and hangs. */
  cleanUp(): Promise<void> {
    return (this.#cleaning ??= this.#runCleanups());
  }

  /** The cleanups that have not begun, in masked words. */
  describeRest(): string[] {
    return (this.#cleanups ?? []).map((cleanup) => this.#describe(cleanup)).reverse();
  }

  async #runCleanups(): Promise<void> {
    // A cleanup may stop the app, which must find `#cleaning` set.
    await Promise.resolve();
    for (let cleanup; (cleanup = this.#cleanups!.pop());) {
      const describe = this.#describe.bind(this, cleanup);
      const overdue = await this.#wait(this.#runCleanup(cleanup), describe, cleanup.onOverdue);
      if (overdue) this.#runner.onTrouble("stop failed", overdue);
    }
    this.#cleanups = undefined;
  }

  #runCleanup({ run }: Cleanup): Promise<unknown> {
    return this.#runner.call(run).catch((error: unknown) => {
      if (!isAbortReason(error, this.signal.reason)) this.#runner.onTrouble("stop failed", error);
    });
  }

  #wait(work: Promise<unknown>, describe: () => string, onOverdue?: Cleanup["onOverdue"]) {
    const { shutdown, waits } = this.#runner.control;
    return waits.wait(work, { describe, onOverdue, limit: shutdown.limitOf("stopTimeout") });
  }

  #describeStart(): string {
    return `The start of ${this.#runner.describe()}`;
  }

  #describe({ name }: Cleanup): string {
    const own = name ? ` ${quoteName(name, this.#runner.control.secrets.masker)}` : "";
    return `The cleanup${own} of ${this.#runner.describe()}`;
  }
}
