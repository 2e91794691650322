import { ageOf } from "../../../machines/clock.js";
import type { AppControl } from "../../app/api/AppControl.js";
import type { Entry } from "../../app/base/Journal.js";
import { isStarting } from "../../app/lifecycle/states.js";
import { printable } from "../files/printable.js";
import { awaitHooks } from "./awaitHooks.js";
import { blamedPlugin } from "./blamedPlugin.js";
import { describeFailure, type Failure } from "./describeFailure.js";
import { exitAfterOutput, onSignals } from "./exit.js";

const DEADLINES = { startTimeout: 30_000, stopTimeout: 10_000 };
const SLOW_START = 2000;

/** Ties one app to the process: its signals, its uncaught errors, its idleness and its exit. */
export class Supervisor {
  readonly #control: AppControl;
  readonly #stayUp: boolean;
  readonly #reported = new Set<unknown>();
  /** Errors that the journal has told us of, and that the app has yet to emit. */
  readonly #awaitingEmit: unknown[] = [];
  #uncaught: { error: unknown } | undefined;

  constructor(control: AppControl, stayUp: boolean) {
    this.#control = control;
    this.#stayUp = stayUp;
  }

  begin(): void {
    const { app, background, shutdown, journal, state } = this.#control;
    app.defaults("lifecycle", DEADLINES);
    app.watch("lifecycle", () => app.defaults("lifecycle", DEADLINES));
    background.detach();
    if (this.#stayUp) setInterval(() => {}, 2 ** 30);

    // The journal knows an error's plugin, but not of an `emit`, nor of one from just before now.
    app.on("error", (error: unknown) => {
      const index = this.#awaitingEmit.indexOf(error);
      if (index < 0) this.#onError(error, undefined);
      else this.#awaitingEmit.splice(index, 1);
    });
    journal.subscribe((entry) => this.#onEntry(entry));
    if (state !== "running") for (const entry of journal.start()) this.#onEntry(entry);

    onSignals(() => this.#stop());
    process.on("uncaughtException", (error) => this.#onUncaught(error));
    process.on("unhandledRejection", (error) => this.#onUncaught(error));
    process.on("beforeExit", () => this.#onIdle());
    // With standard error closed, each report would itself be an uncaught error.
    process.stderr.on("error", () => {});

    this.#announceSlowStart();
    void shutdown.closed.then(() => this.#exit());
  }

  async #exit(): Promise<never> {
    const error = await awaitHooks(this.#control);
    if (error) this.#fail({ heading: "Shutting down failed", error });
    return exitAfterOutput();
  }

  #onEntry({ what }: Entry): void {
    if (what.type !== "error") return;
    this.#awaitingEmit.push(what.error);
    if (!this.#uncaught || this.#uncaught.error !== what.error)
      this.#onError(what.error, what.plugin);
  }

  #onError(error: unknown, plugin: string | undefined): void {
    const { app, state, shutdown } = this.#control;
    // In `running`, an error is the program's own business if it listens for errors.
    if (state === "running" && app.listenerCount("error") > 1) return;
    const heading =
      state === "running"
        ? "An unhandled error stopped the app"
        : isStarting(state) || (state === "fail" && !shutdown.failures.includes(error))
          ? "The app failed to start"
          : "Shutting down failed";
    this.#fail({ heading, error, plugin });
  }

  #onUncaught(error: unknown): void {
    const { errors, abort, shutdown } = this.#control;
    const isEcho =
      this.#reported.has(error) ||
      abort.caused(error) ||
      (error instanceof AggregateError &&
        error.errors.some((inner) => shutdown.failures.includes(inner)));
    if (isEcho) return;
    this.#fail({ heading: "An uncaught error stopped the app", error });
    // The first is recorded too, for the visualizer. Later ones may come from an error listener.
    if (this.#uncaught) return;
    this.#uncaught = { error };
    errors.record(error, { isHandled: true });
  }

  #fail(failure: Failure): void {
    if (this.#reported.has(failure.error)) return;
    // Only objects have an identity. Two cleanups that both throw "closed" are two failures.
    if (typeof failure.error === "object") this.#reported.add(failure.error);
    process.exitCode = 1;
    const plugin = failure.plugin ?? blamedPlugin(this.#control, failure.error);
    process.stderr.write(describeFailure({ ...failure, plugin }, this.#control.secrets.masker));
    // Later, so that the chart has dealt with the error before it is asked to stop.
    if (!this.#stayUp) queueMicrotask(() => this.#stop());
  }

  /** Node has nothing left to wait for, so whatever we still wait for will never come. */
  #onIdle(): void {
    const { startDeadlines, state, waits } = this.#control;
    if (isStarting(state)) startDeadlines.giveUp();
    else if (!waits.giveUp()) this.#stop();
    // Node asks again only if its loop has had more work.
    setImmediate(() => {});
  }

  #announceSlowStart(): void {
    const { app, background, context, abort, locks } = this.#control;
    const cancel = background.timer(
      () => {
        if (!isStarting(app.state) || abort.reason || !locks.held.size) return;
        const text = `Still starting. Waiting for:${this.#control.startDeadlines.describeWaiting()}\n`;
        process.stderr.write(printable(text));
      },
      Math.max(0, SLOW_START - ageOf(context.beganTick)),
    );
    app.running(cancel);
  }

  /** Each failed cleanup is reported as it happens, so the rejection has nothing to add. */
  #stop(): void {
    this.#control.app.stop().catch(() => {});
  }
}
