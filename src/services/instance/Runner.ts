import { AppcoreError } from "../../../machines/AppcoreError.js";
import { own } from "../../../machines/config/Table.js";
import { LONGEST_TIMER, toTimeout } from "../../../machines/timeouts.js";
import type { AppControl } from "../../app/api/AppControl.js";
import type { Limit } from "../../app/base/Deadline.js";
import type { Listener } from "../../app/base/Emitter.js";
import type { ActorStatus } from "../../app/base/ServiceStatus.js";
import { quoteName } from "../../app/lifecycle/describeLocks.js";
import type { PluginRun } from "../../app/lifecycle/PluginRun.js";
import type { Definition } from "../define/Definition.js";
import type { RestartProgress } from "./InstanceLink.js";

/** Bounds an attempt that the app's start does not, if neither the service nor the app has a limit. */
const DEFAULT_TIMEOUT: Limit = { ms: 30_000, key: "timeout" };
const DEFAULT_RETIRE_TIMEOUT = 300_000;
/** Between the tries of a refresh or a restart, once the service's own attempts are spent. */
const PAUSE_WHEN_SPENT = 60_000;
/** When an instance or a task has run for this long, its failures are counted afresh. */
export const RESET_FAILURES_AFTER = 60_000;

/** What all instances of one service in one app share: how its code is called, and its limits. */
export class Runner {
  readonly control: AppControl;
  readonly definition: Definition;
  readonly run: PluginRun;
  /** These three hold what `serve` keeps from instance to instance. See `InstanceLink`. */
  readonly shared = new Map<unknown, unknown>();
  readonly restartListeners = new Set<(progress: RestartProgress) => void>();
  readonly lastCleanups: Listener[] = [];
  /** The actors that its instances have spawned, while they are active. */
  readonly actors = new Set<ActorStatus>();
  /** Resolves when the app is running, and no earlier instance has a task left. */
  tasksMayBegin: Promise<unknown>;
  /** Which half of a restart it is in, until the new instance is up or never will be. */
  restart: "stopping" | "starting" | undefined;
  /** Of an optional service, from its first failure until it is well, through any number of instances. */
  lastFailure: { error: unknown } | undefined;
  #stopReason: AppcoreError | undefined;

  constructor(control: AppControl, definition: Definition, run: PluginRun, running: Promise<void>) {
    this.control = control;
    this.definition = definition;
    this.run = run;
    this.tasksMayBegin = running;
  }

  /** What a signal is aborted with. Instances share it, since an error holds on to its stack frames. */
  get stopReason(): unknown {
    return (
      this.control.abort.reason ??
      (this.#stopReason ??= new AppcoreError("APPCORE_STOPPED", "The service was stopped."))
    );
  }

  /** For the tasks, and for each cleanup. */
  get stopLimit(): Limit | undefined {
    const { optional, stopTimeout } = this.definition;
    const { shutdown } = this.control;
    const ownLimit = stopTimeout ? { ms: stopTimeout, key: "stopTimeout" } : undefined;
    const limit = stopTimeout === undefined ? shutdown.limitOf("stopTimeout") : ownLimit;
    if (!optional || shutdown.timeLeft === undefined) return limit;
    // An optional service must not fail the stop, so it leaves time for those that stop after it.
    const ms = Math.ceil(shutdown.timeLeft / 2);
    return limit && limit.ms <= ms ? limit : { ms, key: "lifecycle.shutdownTimeout" };
  }

  /** For all the work of an instance that a refresh has replaced. */
  get retireLimit(): Limit | undefined {
    const key = "lifecycle.retireTimeout";
    const given = own(this.control.context.config.lifecycle, "retireTimeout");
    const stop = this.stopLimit?.ms;
    const byDefault = stop && Math.max(stop, DEFAULT_RETIRE_TIMEOUT);
    const ms = given === undefined ? byDefault : toTimeout(given, key);
    return ms ? { ms, key } : undefined;
  }

  /** For one attempt. One that the app's start awaits needs none, since `startTimeout` bounds them all. */
  attemptLimit(isAwaited: boolean): Limit | undefined {
    const { timeout } = this.definition;
    if (timeout) return { ms: timeout, key: "timeout" };
    if (isAwaited) return undefined;
    return this.control.shutdown.limitOf("startTimeout") ?? DEFAULT_TIMEOUT;
  }

  /** Doubles with each failure, and is cut by up to half at random, so that processes do not retry in step. */
  pauseAfter(failures: number): number {
    const { attempts, delay, maxDelay } = this.definition.retry;
    if (failures >= attempts) return PAUSE_WHEN_SPENT;
    const longest = Math.min(delay && delay * 2 ** (failures - 1), maxDelay, LONGEST_TIMER);
    return Math.ceil(longest * (1 - Math.random() / 2));
  }

  announceRestart(progress: RestartProgress): void {
    if (progress !== "failed") this.restart = undefined;
    for (const listener of [...this.restartListeners]) listener(progress);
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
