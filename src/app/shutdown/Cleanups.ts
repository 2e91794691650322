import { AppcoreError } from "../../../machines/AppcoreError.js";
import { readTimeout } from "../../../machines/timeouts.js";
import type { NamedPlugin } from "../api/AppTypes.js";
import type { Core } from "../Core.js";
import type { Listener } from "../base/Emitter.js";
import { maskerOf } from "../maskerOf.js";
import type { PluginRun } from "../plugins/PluginRun.js";

interface Cleanup {
  run: Listener;
  name?: string | undefined;
  owner: PluginRun | undefined;
  /** Whether this is its owner's `stop`, rather than something the owner deferred. */
  isStop?: boolean;
  /** The sub-app that this cleanup stops. */
  child?: Core;
}

/** `ms` is the deadline that passed. Without it, the work is known to be stuck. */
type Skip = (ms?: number) => void;

/** The longest that a plugin past its deadline gets to finish, each time it is waited for. */
const GRACE = 500;

/** Runs every cleanup once, last in first out, past failures and hangs. */
export class Teardown {
  /** Set while something is awaited. Calling it gives up on that, and moves on. */
  skip: Skip | undefined;
  readonly failures: unknown[] = [];
  readonly #core: Core;
  readonly #stack: Cleanup[] = [];
  #done = false;

  constructor(core: Core) {
    this.#core = core;
  }

  add(cleanup: Cleanup): void {
    if (this.#done) void this.#perform(cleanup, false);
    else this.#stack.push(cleanup);
  }

  /** The chart invokes this in `stopping` and in `fail`. It never rejects. */
  async run(): Promise<void> {
    // The chart calls from inside its turn, and the state's hooks come first.
    await Promise.resolve();
    const timeout = readTimeout(this.#core.config, "stopTimeout");
    await this.#allowGrace(({ needs }) => needs?.length, timeout);
    await this.#awaitStarting(timeout ?? this.#core.context.timeout);
    this.#core.errors.forgetReported();
    do {
      for (let cleanup; (cleanup = this.#stack.pop());) await this.#awaitCleanup(cleanup, timeout);
      await this.#allowGrace(({ stop }) => stop, timeout);
    } while (this.#stack.length);
    this.#done = true;
  }

  fail(error: unknown, owner: PluginRun | undefined): void {
    const { ending, errors } = this.#core;
    this.failures.push(error);
    // A caller of `stop()` receives the failures, so they need not be thrown as well.
    errors.recordOnce(error, owner, ending.stopped !== undefined);
  }

  /** A plugin past its deadline has been named already, but may yet finish and need stopping. */
  async #allowGrace(matters: (plugin: NamedPlugin) => unknown, timeout?: number): Promise<void> {
    const { plugins } = this.#core;
    const overdue = plugins
      .inPhase("starting")
      .filter(({ expected, plugin }) => !expected && matters(plugin));
    if (!timeout || !overdue.length) return;
    const ended = plugins.when(() => overdue.every(({ run }) => run.phase !== "starting"));
    await this.#await(ended, Math.min(GRACE, timeout), () => {});
  }

  async #awaitStarting(timeout: number | undefined): Promise<void> {
    const { plugins } = this.#core;
    if (!plugins.expected) return;
    const ended = plugins.when(() => !plugins.expected);
    await this.#await(ended, timeout, (ms) => {
      const late = plugins.inPhase("starting").filter(({ expected }) => expected);
      const names = late.map(({ run }) => `"${run.name}"`).join(", ");
      this.#blame(`The start of plugin ${names}`, ms, undefined);
    });
    plugins.stopExpecting();
  }

  #awaitCleanup(cleanup: Cleanup, timeout: number | undefined): Promise<void> {
    const { name, owner, child } = cleanup;
    const what = `The cleanup${name ? ` "${name}"` : ""}${owner?.name ? ` of plugin "${owner.name}"` : ""}`;
    return this.#await(
      this.#perform(cleanup, true),
      timeout,
      (ms) => this.#blame(what, ms, owner),
      child,
    );
  }

  /** Waits for work until `timeout` passes or `skip` is called, and then calls `onSkip`. */
  async #await(
    work: Promise<void>,
    timeout: number | undefined,
    onSkip: Skip,
    child?: Core,
  ): Promise<void> {
    let cancel: (() => void) | undefined;
    const arm = (): void => {
      if (timeout)
        cancel = this.#core.background.timer(() => (arm(), this.skip?.(timeout)), timeout);
    };
    await new Promise<void>((resolve) => {
      void work.then(resolve);
      arm();
      this.skip = (ms) => {
        // A sub-app knows which of its own cleanups hangs, and has others waiting for their turn.
        if (child?.teardown.skip) return child.teardown.skip(ms);
        onSkip(ms);
        resolve();
      };
    });
    cancel?.();
    this.skip = undefined;
  }

  #blame(what: string, ms: number | undefined, owner: PluginRun | undefined): void {
    const why = ms ? `within ${ms} ms` : "and never can: nothing is left for it to wait for";
    const message = maskerOf(this.#core).text(`${what} did not finish ${why}.`);
    this.fail(new AppcoreError(ms ? "APPCORE_TIMEOUT" : "APPCORE_STUCK", message), owner);
  }

  /** A cleanup that came too late to be awaited fails like any other code: heard, or thrown. */
  async #perform({ run, owner, isStop }: Cleanup, onTime: boolean): Promise<void> {
    const { app, errors, fate } = this.#core;
    if (isStop) owner?.enter("stopping");
    try {
      await this.#core.call(run, [app], owner);
    } catch (error) {
      if (!onTime) errors.caught(error, owner);
      else if (!fate.isReason(error)) this.fail(error, owner);
    }
    if (isStop) owner?.enter("stopped");
  }
}
