import { LONGEST_TIMER, readTimeout } from "../../../machines/timeouts.js";
import { maskedError } from "../../secrets/maskedError.js";
import { Deadline, type Limit } from "../base/Deadline.js";
import type { Driver } from "../base/Driver.js";
import type { Background } from "../base/Background.js";
import type { Errors } from "../lifecycle/Errors.js";

interface ShutdownHost {
  driver: Pick<Driver, "actor" | "config">;
  errors: Errors;
  background: Background;
  /** What the stop is waiting for now, and what has not had its turn, in masked words. */
  describeProgress(): { hanging: string[]; waiting: string[] };
}

/** A report lists this many of the cleanups that never ran, and counts the rest. */
const MAX_LISTED = 20;

/** An app's way down as a whole: the drain, the overall deadline, the failures and the promises. */
export class Shutdown {
  /** Resolves when cleanup is over, in `stopped` or after a rollback. */
  readonly cleanedUp: Promise<void>;
  /** Resolves when cleanup is over and a stop was asked for, which `fail` alone is not. */
  readonly closed: Promise<void>;
  readonly failures: unknown[] = [];
  noteStopAsked!: () => void;
  readonly #host: ShutdownHost;
  readonly #drainListeners = new Set<() => void>();
  #resolveCleanedUp!: () => void;
  /** What `stop()` returned, once it has been called. */
  #stopped: Promise<void> | undefined;
  #isOver = false;
  #deadline: Deadline | undefined;
  /** Ends the wait for the cleanups. It is there once they have begun. */
  #stopWaiting: (() => void) | undefined;
  #endDrain: (() => void) | undefined;

  constructor(host: ShutdownHost) {
    this.#host = host;
    this.cleanedUp = new Promise((resolve) => (this.#resolveCleanedUp = resolve));
    const asked = new Promise<void>((resolve) => (this.noteStopAsked = resolve));
    this.closed = asked.then(() => this.cleanedUp);
  }

  /** The milliseconds left of `shutdownTimeout`. Undefined without one, or before the shutdown. */
  get timeLeft(): number | undefined {
    return this.#deadline?.timeLeft;
  }

  limitOf(name: "startTimeout" | "stopTimeout" | "shutdownTimeout"): Limit | undefined {
    const ms = readTimeout(this.#host.driver.config, name);
    return ms === undefined ? ms : { ms, key: `lifecycle.${name}` };
  }

  stop(): Promise<void> {
    if (!this.#stopped) {
      this.#stopped = this.closed.then(() => {
        const { failures } = this;
        if (!failures.length) return;
        throw new AggregateError(failures, `${failures.length} of the app's cleanups failed.`);
      });
      this.#host.driver.actor.send({ type: "stop" });
    }
    return this.#stopped;
  }

  /** Records a failure of the shutdown. */
  fail(error: unknown, plugin: string | undefined): void {
    // A caller of `stop()` receives the failures, so they need not be thrown as well.
    const isHandled = this.#stopped !== undefined && !this.#isOver;
    this.failures.push(error);
    this.#host.errors.recordOnce(error, { plugin, phase: "stop", isHandled });
  }

  /** Calls `listener` inside the actor's turn when a drain begins. Returns its remover. */
  onDrain(listener: () => void): () => void {
    this.#drainListeners.add(listener);
    return () => void this.#drainListeners.delete(listener);
  }

  /** The chart has entered `draining`. A drain keeps the process alive, under `run` too. */
  noteDraining(): void {
    this.noteStopAsked();
    this.#startDeadline();
    this.#endDrain = this.#host.background.timer(() => {}, LONGEST_TIMER, "always");
    for (const listener of this.#drainListeners) listener();
  }

  /** Waits for the cleanup, but not past `shutdownTimeout`. The chart invokes this. */
  async awaitCleanup(cleanup: Promise<void>): Promise<void> {
    this.#endDrain?.();
    this.#startDeadline();
    await new Promise<void>((resolve, reject) => {
      this.#stopWaiting = resolve;
      cleanup.then(resolve, reject);
    });
    this.#deadline?.cancel();
  }

  noteCleanedUp(): void {
    this.#isOver = true;
    this.#resolveCleanedUp();
  }

  #startDeadline(): void {
    const limit = this.limitOf("shutdownTimeout");
    const { background } = this.#host;
    this.#deadline ??= limit && new Deadline(background, limit, () => this.#missDeadline(limit));
  }

  #missDeadline({ ms, key }: Limit): void {
    const { actor } = this.#host.driver;
    const isDraining = actor.getSnapshot().matches("draining");
    const { hanging, waiting } = this.#host.describeProgress();
    const message =
      `The app did not shut down within ${ms} ms.` +
      list("Still running", isDraining ? ["The drain", ...hanging] : hanging) +
      list("Never got its turn", waiting);
    this.fail(maskedError("APPCORE_TIMEOUT", message, { key }), undefined);
    if (isDraining) actor.send({ type: "stop" });
    this.#stopWaiting?.();
  }
}

function list(heading: string, items: string[]): string {
  const more = items.length - MAX_LISTED;
  const lines = more > 0 ? [...items.slice(0, MAX_LISTED), `${more} more`] : items;
  return lines.length ? `\n${heading}:${lines.map((line) => `\n  - ${line}`).join("")}` : "";
}
