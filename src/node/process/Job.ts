import { AppcoreError } from "../../../machines/AppcoreError.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { createAbortController } from "../../app/base/platform.js";
import { isCausedByAbort } from "../../app/lifecycle/Abort.js";
import { unfinished } from "../../app/shutdown/StopWaits.js";

type Work = (app: never, signal: AbortSignal) => unknown;

/** The option `job` of `run`: the one piece of work for which the app was started. */
export class Job {
  /** `cutShort` is a job that threw, was aborted or was given up on. */
  state: "waiting" | "running" | "returned" | "cutShort" = "waiting";
  readonly #work: Work;
  readonly #controller = createAbortController();
  #reject: ((error: unknown) => void) | undefined;

  constructor(work: Work) {
    this.#work = work;
  }

  /** Does the work and then stops the app, unless that is stopping or has failed already. */
  async run({ app, hasGivenUp, shutdown }: AppControl): Promise<void> {
    const { signal } = this.#controller;
    if (hasGivenUp || signal.aborted) return;
    app.signal.addEventListener("abort", () => this.#controller.abort(app.signal.reason));
    const run = (): unknown => ended.catch(() => {});
    const onOverdue = (): undefined => void (this.state = "cutShort");
    // Deferred only at the stop, so that it comes before the cleanups which the job itself defers.
    app.onState("stopping", () => void shutdown.cleanups.add({ run, onOverdue, title: "The job" }));
    const ended = this.#callWork(app, signal);
    await ended;
    // After an abort the app is stopping already, or stays up to show a failure.
    if (!signal.aborted) app.actor.stop();
  }

  /** The process has failed. Under `stayUp` that does not stop the app. */
  abort(): void {
    this.#controller.abort(new AppcoreError("APPCORE_STOPPED", "The app has failed."));
  }

  /** Fails the work as stuck. False if it is not running. */
  giveUp(): boolean {
    if (this.state === "running") this.#reject!(unfinished("The job", undefined));
    return this.state === "running";
  }

  async #callWork(app: unknown, signal: AbortSignal): Promise<void> {
    const stuck = new Promise((_, reject) => (this.#reject = reject));
    this.state = "running";
    try {
      await Promise.race([this.#work(app as never, signal), stuck]);
      this.state = "returned";
    } catch (error) {
      this.state = "cutShort";
      if (!isCausedByAbort(error, signal.reason)) throw error;
    }
  }
}
