import { tick } from "../../../machines/clock.js";
import { sendInternal } from "../../../machines/internalEvents.js";
import type { StateName } from "../../../machines/lifecycleTypes.js";
import type { AppSecrets } from "../../secrets/AppSecrets.js";
import type { Background } from "../base/Background.js";
import { Deadline, type Limit } from "../base/Deadline.js";
import type { Driver } from "../base/Driver.js";
import type { Journal } from "../base/Journal.js";
import type { Failure } from "../base/JournalEvent.js";
import { nextTask } from "../base/nextTask.js";
import { startFailed, type Abort } from "./Abort.js";
import type { Errors } from "./Errors.js";
import type { Locks } from "./Locks.js";
import type { StateWaiters } from "./StateWaiters.js";

interface LateStartHost<App> {
  app: App;
  driver: Driver;
  state: StateName;
  hasGivenUp: boolean;
  isStartingLate: boolean;
  abort: Abort;
  background: Background;
  errors: Errors;
  journal: Journal;
  locks: Locks;
  secrets: AppSecrets;
  waiters: Pick<StateWaiters<App>, "failureHeard">;
  shutdown: { limitOf(name: "startTimeout"): Limit | undefined; stop(): Promise<void> };
  startDeadlines: { giveUp(timeout: number): void };
}

/**
 * An `await` between making an app and adding its plugins lets it reach `running` without them. So
 * until `run` or `reached` has asked whether the app has started, what is added belongs to its start.
 */
export class LateStart<App> {
  readonly #host: LateStartHost<App>;
  #hasBeenAsked = false;
  /** Whether the late plugins have all started. It is there from the moment that someone waits. */
  #succeeded: Promise<boolean> | undefined;
  #reached: Promise<App> | undefined;

  constructor(host: LateStartHost<App>) {
    this.#host = host;
  }

  /** Whether someone waits for late plugins that can still start. */
  get isPending(): boolean {
    return this.#host.isStartingLate && !this.#failures.length;
  }

  /** Begins to wait for what was added to the running app, if any of it has not started. */
  begin(): void {
    const { driver, isStartingLate, locks, state } = this.#host;
    this.#hasBeenAsked = true;
    if (isStartingLate || state !== "running") return;
    if (!locks.isHoldingStart && !this.#failures.length) return;
    this.#succeeded = this.#awaitWithDeadline();
    sendInternal(driver.actor, { type: "begin" });
  }

  /** The answer of `reached("running")`, or undefined if the app's state is all that counts. */
  reached(): Promise<App> | undefined {
    if (!this.#hasBeenAsked) this.begin();
    return (this.#reached ??= this.#host.isStartingLate ? this.#answer() : undefined);
  }

  /** Resolves when work may begin that was added to the running app just now. It may never. */
  async allowsWork(): Promise<void> {
    const host = this.#host;
    const hasFailed = !this.#hasBeenAsked && !(await this.#awaitPlugins(this.#failures.at(-1)));
    if (hasFailed || (host.isStartingLate && !(await this.#succeeded))) await new Promise(() => {});
  }

  /** The failures of anything that belongs to a start. */
  get #failures(): Failure[] {
    return this.#host.errors.failures.filter(({ phase }) => phase === "start");
  }

  async #answer(): Promise<App> {
    const { abort, app, secrets, shutdown, waiters } = this.#host;
    waiters.failureHeard = true;
    if (await this.#succeeded) {
      waiters.failureHeard = false;
      this.#reached = undefined;
      return app;
    }
    const [first] = this.#failures;
    if (!first) throw abort.reason;
    // A running app cannot enter `fail`, so a stop is its rollback. `app.errors` has what that throws.
    shutdown.stop().catch(() => {});
    throw startFailed(first.error, secrets);
  }

  async #awaitWithDeadline(): Promise<boolean> {
    const { background, driver, locks, shutdown, startDeadlines } = this.#host;
    const since = tick();
    const deadline = new Deadline(background, undefined, ({ ms }) => {
      if (this.isPending && locks.isHoldingStart) startDeadlines.giveUp(ms);
    });
    const hasStarted = await this.#awaitPlugins(undefined, () => {
      // Read afresh, since a late plugin may load another `startTimeout`.
      const limit = shutdown.limitOf("startTimeout");
      deadline.moveTo(limit && { ...limit, since });
    });
    deadline.cancel();
    if (hasStarted) sendInternal(driver.actor, { type: "settle" });
    return hasStarted;
  }

  /** True once nothing is starting. False at a stop, or at a failure that follows `earlier`. */
  async #awaitPlugins(earlier: Failure | undefined, onWait?: () => void): Promise<boolean> {
    const host = this.#host;
    for (;;) {
      // A task later, because when a plugin is recorded as started, those that need it have not begun.
      await new Promise<void>(nextTask);
      if (host.hasGivenUp || this.#failures.at(-1) !== earlier) return false;
      if (!host.locks.isHoldingStart) return true;
      onWait?.();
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
