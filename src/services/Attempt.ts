import { Deadline, type Limit } from "../app/base/Deadline.js";
import { createAbortController } from "../app/base/platform.js";
import { isAbortReason, isCausedByAbort } from "../app/lifecycle/Abort.js";
import { Cleanups, toCleanup } from "../app/shutdown/Cleanups.js";
import { unfinished, type WaitOptions } from "../app/shutdown/StopWaits.js";
import { checkCheck, checkFunction } from "./checkDefinition.js";
import { Checks } from "./Checks.js";
import type { OnFailure } from "./failures.js";
import { LINK, type InstanceLink } from "./InstanceLink.js";
import type { Runner } from "./Runner.js";
import type { ServiceScope } from "./ServiceTypes.js";
import { Tasks } from "./Tasks.js";

/** `isOwn` marks an error that `start` threw by itself, and not because it was aborted. */
export type Outcome = { value: unknown } | { error: unknown; isOwn?: boolean };

/** One call of a service's `start`, with all that it registers: cleanups, tasks and checks. */
export class Attempt {
  readonly tasks: Tasks;
  readonly checks: Checks;
  readonly cleanups: Cleanups;
  /** Resolves when its tasks have ended for good, or have been left behind. */
  readonly tasksEnded: Promise<void>;
  readonly #runner: Runner;
  readonly #onFailure: OnFailure;
  readonly #controller = createAbortController();
  #noteTasksEnded!: () => void;
  #ended: Promise<void> | undefined;
  /** Set for as long as `start` is waited for. */
  #pending: { outcome: Promise<Outcome>; settle: (outcome: Outcome) => void } | undefined;

  constructor(runner: Runner, onFailure: OnFailure, onCheckPassed: () => void) {
    const { signal } = this.#controller;
    const { code, secrets } = runner.control;
    this.#runner = runner;
    this.#onFailure = onFailure;
    this.tasksEnded = new Promise((resolve) => (this.#noteTasksEnded = resolve));
    this.tasks = new Tasks(runner, signal, onFailure);
    this.checks = new Checks(runner, onFailure, onCheckPassed);
    this.cleanups = new Cleanups({
      ...{ code, secrets, args: [] },
      wait: (work, options) => this.#wait(work, options),
      onFailure(error) {
        if (!isAbortReason(error, signal.reason)) onFailure("cleanup.failed", error);
      },
    });
  }

  /** The scope's functions need no `this`, so it can be destructured. */
  createScope(needs: object, config: unknown, link: Omit<InstanceLink, "defer">): ServiceScope {
    const { control, definition, run: owner } = this.#runner;
    const { name } = definition;
    const defer: InstanceLink["defer"] = (run, more) => this.cleanups.add({ ...more, run, owner });
    const scope: ServiceScope = {
      ...{ app: control.app, needs, config, signal: this.#controller.signal },
      defer(cleanup) {
        const run = toCleanup(cleanup, `defer() in service "${name}"`);
        defer(run, { name: run.name });
      },
      task: (work) => this.tasks.add(checkFunction(work, "task", name)),
      check: (probe, options) => this.checks.add(checkCheck(probe, options, name)),
    };
    return Object.assign(scope, { [LINK]: Object.assign(link, { defer }) });
  }

  /** Calls `start`, and resolves when that settles, passes its limit or is left behind. */
  run(scope: ServiceScope, limit: Limit | undefined): Promise<Outcome> {
    const runner = this.#runner;
    const deadline = new Deadline(runner.control.background, limit, (passed) =>
      this.leaveBehind(unfinished(`The start of ${runner.describe()}`, passed)),
    );
    let settle!: (outcome: Outcome) => void;
    const outcome = new Promise<Outcome>((resolve) => {
      settle = (result) => {
        this.#pending = undefined;
        deadline.cancel();
        resolve(result);
      };
    });
    this.#pending = { outcome, settle };
    runner.call(runner.definition.start, scope).then(
      (value) => settle({ value }),
      (error: unknown) => {
        const isOwn = !isCausedByAbort(error, this.#controller.signal.reason);
        if (this.#pending) settle({ error, isOwn });
        else if (isOwn) this.#onFailure("start.threwTooLate", error);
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

  /** Aborts the signal, waits for `start` and the tasks, and runs the cleanups. It does so only once. */
  end(): Promise<void> {
    // The rest follows in a microtask, since a listener to the signal may ask again.
    this.#ended ??= Promise.resolve().then(() => this.#windDown());
    this.checks.end();
    this.#controller.abort(this.#runner.stopReason);
    return this.#ended;
  }

  async #windDown(): Promise<void> {
    const runner = this.#runner;
    const { shutdown, waits } = runner.control;
    if (this.#pending) {
      const overdue = await waits.wait(this.#pending.outcome, {
        describe: () => `The start of ${runner.describe()}`,
        limit: runner.stopLimit ?? shutdown.limitOf("startTimeout"),
      });
      this.leaveBehind(overdue);
      if (overdue) this.#onFailure("cleanup.failed", overdue);
    }

    const { ended } = this.tasks;
    const describe = (): string => `A task of ${runner.describe()}`;
    const overdue = ended && (await this.#wait(ended, { describe }));
    if (overdue)
      this.#onFailure(runner.control.hasGivenUp ? "cleanup.failed" : "task.overdue", overdue);
    this.#noteTasksEnded();

    while (!this.cleanups.isEmpty) await this.cleanups.runAll();
    this.cleanups.close();
  }

  #wait(work: Promise<unknown>, options: Omit<WaitOptions, "limit">): Promise<unknown> {
    return this.#runner.control.waits.wait(work, { ...options, limit: this.#runner.stopLimit });
  }
}
