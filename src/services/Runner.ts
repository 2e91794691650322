import { AppcoreError } from "../../machines/AppcoreError.js";
import { LONGEST_TIMER } from "../../machines/timeouts.js";
import type { AppControl } from "../app/api/AppControl.js";
import type { Limit } from "../app/base/Deadline.js";
import type { Listener } from "../app/base/Emitter.js";
import { quoteName } from "../app/lifecycle/describeLocks.js";
import type { PluginRun } from "../app/lifecycle/PluginRun.js";
import type { Definition } from "./Definition.js";

/** Bounds an attempt that the app's start does not, if neither the service nor the app has a limit. */
const DEFAULT_TIMEOUT: Limit = { ms: 30_000, key: "timeout" };

/** What all instances of one service in one app share: how its code is called, and its limits. */
export class Runner {
  readonly control: AppControl;
  readonly definition: Definition;
  readonly run: PluginRun;
  /** See `InstanceLink.shared`. */
  readonly shared = new Map<unknown, unknown>();
  /** Resolves when the app is running, and no earlier instance has a task left. */
  tasksMayBegin: Promise<unknown>;
  #stopReason: AppcoreError | undefined;

  constructor(control: AppControl, definition: Definition, run: PluginRun, running: Promise<void>) {
    this.control = control;
    this.definition = definition;
    this.run = run;
    this.tasksMayBegin = running;
  }

  /** What a signal is aborted with. Instances share it, since an error holds on to its stack frames. */
  get stopReason(): unknown {
    if (this.control.hasGivenUp) return this.control.app.signal.reason;
    return (this.#stopReason ??= new AppcoreError("APPCORE_STOPPED", "The service was stopped."));
  }

  /** For the tasks, and for each cleanup. */
  get stopLimit(): Limit | undefined {
    return this.control.shutdown.limitOf("stopTimeout");
  }

  /** For one attempt. In the first start, the app's own deadline covers all attempts together. */
  attemptLimit(isFirstStart: boolean): Limit | undefined {
    const { timeout } = this.definition;
    if (timeout) return { ms: timeout, key: "timeout" };
    if (isFirstStart) return undefined;
    return this.control.shutdown.limitOf("startTimeout") ?? DEFAULT_TIMEOUT;
  }

  /** Doubles with each failure, and is cut by up to half at random, so that processes do not retry in step. */
  pauseAfter(failures: number): number {
    const { delay, maxDelay } = this.definition.retry;
    const longest = Math.min(delay && delay * 2 ** (failures - 1), maxDelay, LONGEST_TIMER);
    return Math.ceil(longest * (1 - Math.random() / 2));
  }

  /** The service in masked words: `service "db"`. */
  describe(): string {
    return `service ${quoteName(this.definition.name, this.control.secrets.masker)}`;
  }

  /** Calls the service's own code. A throw comes back as a rejection. */
  async call(code: Listener, ...args: unknown[]): Promise<unknown> {
    return this.control.code.call(code, args, this.run);
  }
}
