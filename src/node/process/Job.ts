import { AppcoreError } from "../../../machines/AppcoreError.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { Deadline, type Limit } from "../../app/base/Deadline.js";
import { createAbortController } from "../../app/base/platform.js";
import { isCausedByAbort } from "../../app/lifecycle/Abort.js";
import { unfinished } from "../../app/shutdown/StopWaits.js";

type Work = (app: never, signal: AbortSignal) => unknown;

/** The option `job` of `run`: the one piece of work for which the app was started. */
export class Job {
  readonly #work: Work;
  /** `cutShort` is a job that threw, was aborted or was given up on. */
  state: "waiting" | "running" | "returned" | "cutShort" = "waiting";
  readonly #controller = createAbortController();
  readonly #onFailure: (error: unknown) => void;
  #onEnd: (() => void) | undefined;

  constructor(work: Work, onFailure: (error: unknown) => void) {
    this.#work = work;
    this.#onFailure = onFailure;
  }

  /** Does the work, unless the app is stopping or has failed already. Never rejects. */
  async run(control: AppControl, stopApp: () => void): Promise<void> {
    const { app } = control;
    const { signal } = this.#controller;
    if (control.hasGivenUp || signal.aborted) return;
    app.signal.addEventListener("abort", () => this.#controller.abort(app.signal.reason));
    const cleanup = { run: () => this.#awaitEnd(control), title: "The job" };
    // Deferred only at the stop, so that it comes before the cleanups which the job itself defers.
    app.onState("stopping", () => {
      if (this.state === "running") control.shutdown.cleanups.add(cleanup);
    });

    this.state = "running";
    try {
      await this.#work(app as never, signal);
      this.#end("returned");
      // After an abort the app is stopping already, or stays up to show a failure.
      if (!signal.aborted) stopApp();
    } catch (error) {
      this.#end("cutShort");
      if (!isCausedByAbort(error, signal.reason)) this.#onFailure(error);
    }
  }

  /** The process has failed. Under `stayUp` that does not stop the app. */
  abort(): void {
    this.#controller.abort(new AppcoreError("APPCORE_STOPPED", "The app has failed."));
  }

  /** Stops waiting for the work: at a limit, or without one as stuck. False if it is not running. */
  giveUp(passed?: Limit): boolean {
    if (this.state !== "running") return false;
    this.#end("cutShort");
    this.#onFailure(unfinished("The job", passed));
    return true;
  }

  async #awaitEnd({ background, shutdown }: AppControl): Promise<void> {
    if (this.state !== "running") return;
    const limit = shutdown.limitOf("stopTimeout");
    const deadline = new Deadline(background, limit, (passed) => this.giveUp(passed));
    await new Promise<void>((resolve) => (this.#onEnd = resolve));
    deadline.cancel();
  }

  #end(state: "returned" | "cutShort"): void {
    if (this.state === "running") this.state = state;
    this.#onEnd?.();
  }
}
