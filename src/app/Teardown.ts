import { AppcoreError } from "../../machines/AppcoreError.js";
import { readTimeout } from "../../machines/timeouts.js";
import type { Core } from "./Core.js";
import type { Listener } from "./Emitter.js";
import { maskerOf } from "./maskerOf.js";
import type { PluginRun } from "./PluginRun.js";

interface Cleanup {
  run: Listener;
  name?: string | undefined;
  owner: PluginRun | undefined;
  /** Whether this is its owner's `stop`, rather than something the owner deferred. */
  isStop?: boolean;
  /** The sub-app that this cleanup stops. */
  child?: Core;
}

/** The longest that a plugin past its deadline gets to unwind before what it needs is stopped. */
const GRACE = 500;

/** Runs every cleanup once, last in first out, past failures and hangs. */
export class Teardown {
  /** Set while something is awaited. Calling it names that thing as hung, and moves on. */
  skip: ((code: "APPCORE_TIMEOUT" | "APPCORE_STUCK", why: string) => void) | undefined;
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
    const { background, config } = this.#core;
    const timeout = readTimeout(config, "stopTimeout");
    let cancelDeadline: (() => void) | undefined;
    const armDeadline = (ms: number): void => {
      cancelDeadline = background.timer(() => {
        armDeadline(ms);
        this.skip?.("APPCORE_TIMEOUT", `within the stop deadline of ${ms} ms`);
      }, ms);
    };

    if (timeout) {
      await this.#letOverdueUnwind(Math.min(GRACE, timeout));
      armDeadline(timeout);
    }
    await this.#awaitStarting();
    for (let cleanup; (cleanup = this.#stack.pop());) {
      const { name, owner } = cleanup;
      const named = name ? ` "${name}"` : "";
      const what = `The cleanup${named}${owner?.name ? ` of plugin "${owner.name}"` : ""}`;
      await this.#await(this.#perform(cleanup, true), () => what, cleanup);
    }
    cancelDeadline?.();
    this.#done = true;
  }

  fail(error: unknown, owner: PluginRun | undefined): void {
    this.failures.push(error);
    // A caller of `stop()` receives the failures, so they need not be thrown as well.
    this.#core.errors.record(error, owner, this.#core.ending.stopped !== undefined);
  }

  async #letOverdueUnwind(grace: number): Promise<void> {
    const { plugins, background } = this.#core;
    const overdue = plugins
      .inPhase("starting")
      .filter(({ expected, plugin }) => !expected && plugin.needs?.length);
    const usesOthers = (): boolean => overdue.some(({ run }) => run.phase === "starting");
    if (!usesOthers()) return;
    let cancel!: () => void;
    await new Promise<void>((resolve) => {
      cancel = background.timer(resolve, grace);
      this.skip = () => resolve();
      plugins.onProgress = () => usesOthers() || resolve();
    });
    cancel();
  }

  async #awaitStarting(): Promise<void> {
    const { plugins } = this.#core;
    if (!plugins.expected) return;
    const settled = new Promise<void>((resolve) => {
      plugins.onProgress = () => plugins.expected || resolve();
    });
    await this.#await(settled, () => {
      const late = plugins.inPhase("starting").filter(({ expected }) => expected);
      return `The start of ${late.map(({ run }) => `plugin "${run.name}"`).join(", ")}`;
    });
    plugins.stopExpecting();
  }

  async #await(work: Promise<void>, what: () => string, cleanup?: Cleanup): Promise<void> {
    await new Promise<void>((resolve) => {
      void work.then(resolve);
      this.skip = (code, why) => {
        // A sub-app knows which of its own cleanups hangs, and has others waiting for their turn.
        const inner = cleanup?.child?.teardown.skip;
        if (inner) return inner(code, why);
        const message = maskerOf(this.#core).text(`${what()} did not finish ${why}.`);
        this.skip = undefined;
        this.fail(new AppcoreError(code, message), cleanup?.owner);
        resolve();
      };
    });
    this.skip = undefined;
  }

  /** A cleanup that came too late to be awaited fails like any other code: heard, or thrown. */
  async #perform({ run, owner, isStop }: Cleanup, onTime: boolean): Promise<void> {
    const { app, errors, fate } = this.#core;
    if (isStop) owner?.enter("stopping");
    try {
      await this.#core.call(run, [app], owner);
    } catch (error) {
      if (!onTime) errors.caught(error, owner);
      else if (!fate.caused(error)) this.fail(error, owner);
    }
    if (isStop) owner?.enter("stopped");
  }
}
