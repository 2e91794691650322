import type { Journal } from "../base/Journal.js";
import type { Failure } from "../base/JournalEvent.js";
import { nextTask } from "../base/nextTask.js";
import { startFailed } from "./Abort.js";
import type { CodeHost } from "./UserCode.js";

interface LateStartHost extends CodeHost {
  shutdown: { stop(): Promise<void> };
  startDeadlines: { restart(): void };
  slowWork: { noteMove(): void } | undefined;
}

/**
 * An `await` between making an app and adding its plugins lets it reach `running` without them. So
 * until `run` or `reached` has asked whether the app has started, what is added belongs to its start.
 */
export class LateStart {
  isWaiting = false;
  readonly #host: LateStartHost;
  #hasBeenAsked = false;
  /** Whether the late plugins have all started. It is there from the moment that someone waits. */
  #succeeded: Promise<boolean> | undefined;
  #reached: Promise<object> | undefined;

  constructor(host: LateStartHost) {
    this.#host = host;
  }

  /** Whether someone waits for late plugins that can still start. */
  get isPending(): boolean {
    return this.isWaiting && !this.#failures.length;
  }

  /** Begins to wait for what was added to the running app, if any of it has not started. */
  begin(): void {
    const { locks, state } = this.#host;
    this.#hasBeenAsked = true;
    if (this.isWaiting || state !== "running") return;
    if (!locks.isHoldingStart && !this.#failures.length) return;
    this.#succeeded = this.#awaitPlugins(undefined).then((hasStarted) => {
      if (hasStarted) this.setWaiting(false);
      return hasStarted;
    });
    this.setWaiting(true);
  }

  setWaiting(isWaiting: boolean): void {
    if (isWaiting === this.isWaiting) return;
    this.isWaiting = isWaiting;
    this.#host.journal.record({ type: "lateStart", isWaiting });
    this.#host.startDeadlines.restart();
    this.#host.slowWork?.noteMove();
  }

  /** The answer of `reached("running")`, or undefined if the app's state is all that counts. */
  reached(): Promise<object> | undefined {
    if (!this.#hasBeenAsked) this.begin();
    return (this.#reached ??= this.isWaiting ? this.#answer() : undefined);
  }

  /** Resolves when work may begin that was added to the running app just now. It may never. */
  async allowsWork(): Promise<void> {
    const hasFailed = !this.#hasBeenAsked && !(await this.#awaitPlugins(this.#failures.at(-1)));
    if (hasFailed || (this.isWaiting && !(await this.#succeeded))) await new Promise(() => {});
  }

  /** The failures of anything that belongs to a start. */
  get #failures(): Failure[] {
    return this.#host.errors.failures.filter(({ phase }) => phase === "start");
  }

  async #answer(): Promise<object> {
    const { abort, app, errors, secrets, shutdown } = this.#host;
    errors.isFailureHeard = true;
    if (await this.#succeeded) {
      errors.isFailureHeard = false;
      this.#reached = undefined;
      return app;
    }
    const [first] = this.#failures;
    if (!first) throw abort.reason;
    // A running app cannot enter `fail`, so a stop is its rollback. `app.errors` has what that throws.
    shutdown.stop().catch(() => {});
    throw startFailed(first.error, secrets);
  }

  /** True once nothing is starting. False at a stop, or at a failure that follows `earlier`. */
  async #awaitPlugins(earlier: Failure | undefined): Promise<boolean> {
    const host = this.#host;
    for (;;) {
      // A task later, because when a plugin is recorded as started, those that need it have not begun.
      await new Promise<void>(nextTask);
      if (host.hasGivenUp || this.#failures.at(-1) !== earlier) return false;
      if (!host.locks.isHoldingStart) return true;
      await nextEntry([host.journal]);
    }
  }
}

/** Resolves when any of these journals records something. */
export function nextEntry(journals: Pick<Journal, "subscribe">[]): Promise<void> {
  return new Promise((resolve) => {
    const removers = journals.map((journal) =>
      journal.subscribe(() => {
        for (const remove of removers) remove();
        resolve();
      }),
    );
  });
}
