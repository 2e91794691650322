import { AppcoreError } from "../../../machines/AppcoreError.js";
import { own } from "../../../machines/config/Table.js";
import { toTimeout } from "../../../machines/timeouts.js";
import type { AppControl } from "../../app/api/AppControl.js";
import type { Limit } from "../../app/base/Deadline.js";
import type { Listener } from "../../app/base/Emitter.js";
import type { Node } from "../../app/base/Graph.js";
import type { ActorStatus } from "../../app/base/ServiceStatus.js";
import { quoteName } from "../../app/lifecycle/describeLocks.js";
import { PluginRun } from "../../app/lifecycle/PluginRun.js";
import type { Definition } from "../define/Definition.js";
import type { FailureKind } from "./failures.js";
import type { KeptServers, RestartProgress } from "./InstanceLink.js";

/** Bounds an attempt that the app's start does not, if neither the service nor the app has a limit. */
const DEFAULT_TIMEOUT: Limit = { ms: 30_000, key: "timeout" };
const DEFAULT_RETIRE_TIMEOUT = 300_000;

/** What all instances of one service in one app share: how its code is called, and its limits. */
export class Runtime {
  readonly control: AppControl;
  readonly definition: Definition;
  readonly node: Node;
  readonly run: PluginRun;
  /** The actors that its instances have spawned, while they are active. */
  readonly actors = new Set<ActorStatus>();
  readonly totals = { starts: 0, failures: 0 };
  /** Resolves when the app is running, and no earlier instance has a task left. */
  tasksMayBegin: Promise<unknown>;
  /** Which half of a restart it is in, until the new instance is up or never will be. */
  restart: "stopping" | "starting" | undefined;
  /** The latest failure of an optional service that is not well. It lasts through any number of instances. */
  outage: { error?: unknown; kind?: FailureKind } | undefined;
  /** Whether a cleanup has failed that may have had work to finish. `run` then exits with 1, however much later. */
  hasFailedCleanup = false;
  servers: KeptServers | undefined;
  #stopReason: AppcoreError | undefined;

  /** Gives the service its place in the app's graph. */
  constructor(control: AppControl, definition: Definition) {
    const { journal, plugins } = control;
    const { name, after, optional, waitsFor } = definition;
    const node = (this.node = plugins.nodeOf(name));
    const follows = definition.follows.map(([, followed]) => followed.name);
    const wants = definition.wants.map(([, wanted]) => wanted.name);
    for (const [, need] of definition.needs) node.link(plugins.nodeOf(need.name), "needs");
    for (const followed of follows) node.link(plugins.nodeOf(followed), "follows");
    for (const need of after) node.link(plugins.nodeOf(need), "after");
    for (const wanted of wants) node.link(plugins.nodeOf(wanted), "wants");
    const membership = { node, needs: waitsFor, isService: true, follows, wants, optional };
    this.control = control;
    this.definition = definition;
    this.run = new PluginRun(journal, name, membership);
    this.tasksMayBegin = control.whenStarted();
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
    const { stopTimeout } = this.definition;
    if (stopTimeout === undefined) return this.control.shutdown.limitOf("stopTimeout");
    return stopTimeout ? { ms: stopTimeout, key: "stopTimeout" } : undefined;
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

  /** For one attempt, or one call of the schema. */
  get attemptLimit(): Limit {
    const { timeout } = this.definition;
    if (timeout) return { ms: timeout, key: "timeout" };
    return this.control.shutdown.limitOf("startTimeout") ?? DEFAULT_TIMEOUT;
  }

  announceRestart(progress: RestartProgress): void {
    if (progress !== "failed") this.restart = undefined;
    this.servers?.followRestart(progress);
  }

  /** The service in masked words: `service "db"`. */
  describe(): string {
    return `service ${quoteName(this.definition.name, this.control.secrets.masker)}`;
  }

  /** A failure in masked words: `service "db" failed: refused`. */
  describeFailure(error: unknown): string {
    return `${this.describe()} failed: ${this.control.secrets.masker.message(error)}`;
  }

  /** Calls the service's own code. A throw comes back as a rejection. */
  async call(code: Listener, ...args: unknown[]): Promise<unknown> {
    return this.control.code.call(code, args, this.run);
  }
}
