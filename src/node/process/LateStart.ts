import { AppcoreError } from "../../../machines/AppcoreError.js";
import { ageOf, tick } from "../../../machines/clock.js";
import type { AppControl } from "../../app/api/AppControl.js";
import type { ErrorJournalEvent, JournalEvent } from "../../app/base/JournalEvent.js";
import { nextTask } from "../../app/base/nextTask.js";
import { isStarting } from "../../app/lifecycle/states.js";

/**
 * The part of a start that the chart has missed. An `await` between making an app and adding its
 * plugins lets it reach `running` without them, and `run` then waits for them in the chart's place.
 */
export class LateStart {
  /** The errors of late plugins and hooks from before `run` was called. */
  readonly failures: ReadonlySet<ErrorJournalEvent>;
  readonly #control: AppControl;
  readonly #since = tick();
  #hasFailed = false;

  constructor(control: AppControl) {
    this.#control = control;
    this.failures = new Set(
      control.state === "running" ? lateErrors(control.journal.events()) : [],
    );
  }

  /** Whether anything came late that has failed, or has yet to finish. */
  get isNeeded(): boolean {
    return this.#control.state === "running" && (this.failures.size > 0 || this.#isPending());
  }

  /** Whether there is still something to wait for, and so to give up on. */
  get isWaiting(): boolean {
    const { isStartingLate, abort } = this.#control;
    return isStartingLate && !abort.reason && !this.#hasFailed;
  }

  /** Resolves when all that came late has started. After a failure or a stop it never does. */
  wait(): Promise<void> {
    const control = this.#control;
    control.isStartingLate = true;
    this.#hasFailed = this.failures.size > 0;
    let cancelDeadline: (() => void) | undefined;
    let isCheckDue = false;

    return new Promise((resolve) => {
      const check = (): void => {
        isCheckDue = false;
        cancelDeadline?.();
        if (this.isWaiting && this.#isPending()) {
          cancelDeadline = this.#setDeadline();
          return;
        }
        unsubscribe();
        if (!this.isWaiting) return;
        control.isStartingLate = false;
        resolve();
      };
      // Check a task later: when a plugin is recorded as started, those that need it have not begun.
      const unsubscribe = control.journal.subscribe(({ event }) => {
        if (event.type === "error") this.#hasFailed = true;
        if (!isCheckDue) nextTask(check);
        isCheckDue = true;
      });
      check();
    });
  }

  /** Set afresh at every check, since a late plugin may load another `startTimeout`. */
  #setDeadline(): (() => void) | undefined {
    const { background, shutdown, startDeadlines } = this.#control;
    const limit = shutdown.limitOf("startTimeout");
    if (!limit) return undefined;
    const giveUp = (): void => {
      if (this.isWaiting && this.#isPending()) startDeadlines.giveUp(limit.ms);
    };
    return background.timer(giveUp, limit.ms - ageOf(this.#since));
  }

  #isPending(): boolean {
    const { locks, plugins } = this.#control;
    // The promise of a `running` hook may well last as long as the app.
    for (const { state } of locks.held) if (!state || isStarting(state)) return true;
    return [...plugins.members.values()].some(
      ({ run }) => run.isStarting || run.phase === "waiting",
    );
  }
}

export function lateWarning(): AppcoreError {
  return new AppcoreError(
    "APPCORE_LATE_PLUGIN",
    "The app had moved on to running before all of its plugins were added, so its ready and " +
      "running hooks did not wait for them. run() does. To avoid this, add plugins with no await " +
      "after Appcore() or prepare(), or give them to prepare() as its option plugins.",
  );
}

/**
 * The errors in `running` that would have failed the start: those of a `startup` or `ready` hook,
 * and any that came while a plugin or a `wait` lock was unfinished, or after a plugin had failed.
 */
function lateErrors(history: JournalEvent[]): ErrorJournalEvent[] {
  const from = history.findIndex((event) => event.type === "transition" && event.to === "running");
  const unfinishedPlugins = new Set<number>();
  const heldLocks = new Set<number>();
  const errors: ErrorJournalEvent[] = [];
  for (const event of history.slice(from)) {
    if (event.type === "plugin") {
      if (event.phase === "started") unfinishedPlugins.delete(event.id);
      else unfinishedPlugins.add(event.id);
    }
    if (event.type === "lock" && event.kind === "wait") heldLocks.add(event.id);
    if (event.type === "release") heldLocks.delete(event.id);
    if (event.type !== "error") continue;
    const isOfStartHook = event.hook !== undefined && isStarting(event.hook);
    if (unfinishedPlugins.size || heldLocks.size || isOfStartHook) errors.push(event);
  }
  return errors;
}
