import type { StandardSchemaV1 } from "@standard-schema/spec";
import { serviceMachine, type ServiceState } from "../../machines/serviceMachine.js";
import type { AppControl } from "../app/api/AppControl.js";
import type { Listener } from "../app/base/Emitter.js";
import type { ServiceCause } from "../app/base/Happening.js";
import { warn } from "../app/base/platform.js";
import { quoteName } from "../app/lifecycle/describeLocks.js";
import type { ManagedPlugin } from "../app/plugins/Member.js";
import type { PluginRun } from "../app/plugins/PluginRun.js";
import type { Stoppable } from "../app/shutdown/Cleanups.js";
import { maskedError } from "../secrets/maskedError.js";
import type { Definition } from "./Definition.js";
import { Instance, type Failure, type InstanceOwner } from "./Instance.js";
import type { Refreshable } from "./Refresh.js";
import type { Refresher } from "./Refresher.js";

/** What the services of one app have in common. */
export interface Surroundings {
  readonly control: AppControl;
  readonly services: ReadonlyMap<string, ManagedService>;
  /** The tables that the loader must look after. */
  readonly tables: Map<string, StandardSchemaV1 | undefined>;
  readonly refresher: Refresher;
  /** Resolves when the app is running. */
  readonly running: Promise<void>;
  /** One bad load fails all the services that waited for it, and is recorded once. */
  readonly loadErrors: WeakSet<object>;
}

/** One service in one app. To the app it is a plugin, whichever of its instances is the current one. */
export class ManagedService implements ManagedPlugin, Stoppable, InstanceOwner, Refreshable {
  readonly control: AppControl;
  readonly definition: Definition;
  readonly name: string;
  readonly needs: readonly string[];
  readonly shared = new Map<unknown, unknown>();
  readonly neededServices: ManagedService[] = [];
  readonly dependents = new Set<Refreshable>();
  current: Instance;
  readonly #around: Surroundings;
  /** Every instance that has not finished stopping. */
  readonly #living = new Set<Instance>();
  #lastNumber = 0;
  #run: PluginRun | undefined;
  /** Set from the moment that its needs have started until its own start is over. */
  #releaseLock: (() => void) | undefined;
  /** Resolves when the app is running, and no earlier instance has a task left. */
  #tasksMayBegin: Promise<unknown>;
  #isFailureReported = false;
  #emittedState: ServiceState | undefined;

  constructor(definition: Definition, around: Surroundings) {
    this.#around = around;
    this.#tasksMayBegin = around.running;
    this.control = around.control;
    this.definition = definition;
    this.name = definition.name;
    this.needs = [
      ...new Set([...definition.needs.map(([, { name }]) => name), ...definition.after]),
    ];
    this.current = this.newInstance();
  }

  /** Becomes a plugin of the app. */
  register(): void {
    this.control.config.watch([this.name], () => {
      const { status } = this.control.services.get(this.name)!;
      if (status.stale !== this.current.isStale) this.onChange(this.current, "stale");
      this.#around.refresher.noteChange(this);
    });
    this.onChange(this.current, "state");
    if (this.control.abort.reason) this.skip();
    else this.control.plugins.addManaged(this);
  }

  begin(run: PluginRun): void {
    this.#run = run;
    run.describeProgress = () => this.#describeProgress();
    this.#releaseLock = this.control.locks.take("plugin", this.name, run);
    run.release();
    if (this.control.abort.reason) this.giveUpStart();
    else void this.#startFirst();
  }

  skip(): void {
    this.current.send({ type: "skip" });
  }

  abandon(error: unknown): void {
    this.#isFailureReported = true;
    if (!this.current.hasValue) this.current.fail(error);
  }

  /** The app has given up, so a start that is under way is too. Nothing needs it yet. */
  giveUpStart(): void {
    if (this.#releaseLock) void this.current.stop();
  }

  async stop(): Promise<void> {
    await Promise.all(Array.from(this.#living, (instance) => this.retire(instance)));
  }

  describeRest(): string[] {
    return [...this.#living].flatMap((instance) => instance.describeRest());
  }

  refresh(): Promise<boolean> {
    return this.#around.refresher.request(this);
  }

  newInstance(): Instance {
    const instance = new Instance(this, ++this.#lastNumber);
    this.#living.add(instance);
    return instance;
  }

  /** Makes a new instance the current one, and returns the old one. It calls none of users' code. */
  replaceWith(instance: Instance): Instance {
    const old = this.current;
    this.current = instance;
    this.#publish();
    this.#tasksMayBegin = this.#tasksMayBegin.then(() => old.tasksEnded);
    instance.takeOver();
    instance.serve(this.#tasksMayBegin);
    return old;
  }

  async retire(instance: Instance): Promise<void> {
    await instance.stop();
    this.#living.delete(instance);
  }

  describe(): string {
    return `service ${quoteName(this.name, this.control.secrets.masker)}`;
  }

  async call(code: Listener, ...args: unknown[]): Promise<unknown> {
    return this.control.code.call(code, args, this.#run);
  }

  onChange(instance: Instance, cause: ServiceCause, failure?: Failure): void {
    const { name, control } = this;
    const current = instance === this.current;
    const status = current ? this.#publish() : instance.status;
    // The service takes its place among the cleanups before any listener can stop the app.
    const releaseLock = current && !instance.isPending ? this.#leaveStart() : undefined;
    control.journal.record({ type: "service", cause, current, ...status, ...failure });
    if (!current) return;

    const { state } = status;
    // The table of a service that never started must not get later reloads refused.
    if (!instance.isPending && !status.attempt) this.#around.tables.delete(name);
    if (state !== this.#emittedState || cause === "takeover" || cause === "refresh.failed") {
      this.#emittedState = state;
      const error = failure ?? ("error" in status && { error: status.error });
      control.code.emit("service:change", { name, state, ...error });
    }
    this.#notePhase();
    if (!releaseLock) return;
    if (state === "failed" && !this.#isFailureReported) {
      control.errors.recordOnce(status.error, { plugin: name });
    }
    if (state !== "up") void instance.stop();
    releaseLock();
    this.#around.refresher.wake();
  }

  onCrash(error: unknown): void {
    this.current.fail(error, "task.failed");
    this.control.errors.record(error, { plugin: this.name, isFatal: true });
  }

  /** Only the failure of a first start's last attempt is an error of the app. */
  onLateFailure(instance: Instance, error: unknown): void {
    const { state, attempt, attempts } = instance.status;
    if (state !== "stopping" || instance !== this.current) {
      this.#warn("An attempt that had been given up failed", error);
    } else if (attempt < attempts) {
      this.onChange(instance, "attempt.failed", { error });
    } else {
      this.control.errors.recordOnce(error, { plugin: this.name });
    }
  }

  /** The new instance's tasks could only overlap with the old ones, so they never begin. */
  onTasksOverdue(instance: Instance, error: unknown): void {
    if (this.control.abort.reason) this.onStopFailure(instance, error);
    else this.onCrash(error);
  }

  /** A cleanup that fails between two attempts, or in a refresh, must not end an app that can go on. */
  onStopFailure(instance: Instance, error: unknown): void {
    const { abort, errors, shutdown } = this.control;
    this.onChange(instance, "cleanup.failed", { error });
    if (abort.reason) shutdown.fail(error, this.name);
    else if (instance === this.current && instance.state === "failed" && !instance.hasValue) {
      errors.record(error, { plugin: this.name });
    } else this.#warn("A cleanup failed", error);
  }

  async #startFirst(): Promise<void> {
    const { control, current, definition } = this;
    const { loadErrors, refresher, services, tables } = this.#around;
    // The loader may be on the program's next line.
    if (definition.schema) await Promise.resolve();
    try {
      if (control.loader && !(await control.loader.include(tables))) return this.skip();
    } catch (error) {
      this.#isFailureReported = loadErrors.has(Object(error));
      loadErrors.add(Object(error));
      return current.fail(error);
    }
    // The values that it needs may be about to be replaced.
    while (refresher.underWay) await refresher.underWay;
    if (!current.isPending) return;

    for (const [, { name }] of definition.needs) this.neededServices.push(services.get(name)!);
    for (const need of this.neededServices) need.dependents.add(this);
    const limit = definition.timeout ? { ms: definition.timeout, key: "timeout" } : undefined;
    await current.start(
      this.neededServices.map((need) => need.current),
      limit,
    );
  }

  /** Returns the release of the start's lock, the first time that it is called. */
  #leaveStart(): (() => void) | undefined {
    const releaseLock = this.#releaseLock;
    if (!releaseLock) return undefined;
    this.#releaseLock = undefined;
    this.control.cleanups.add(this);
    if (this.current.isWell) this.current.serve(this.#tasksMayBegin);
    return releaseLock;
  }

  #publish() {
    const { status, value } = this.current;
    this.control.services.set(this.name, { status, value, machine: serviceMachine });
    return status;
  }

  /** The chart's last four states are a plugin's phases too. */
  #notePhase(): void {
    const [run, { state }] = [this.#run, this.current];
    if (state !== "stopping" && state !== "stopped" && state !== "failed" && state !== "skipped")
      return;
    if (run?.isStarting) run.endStart(state);
    else if (run && run.phase !== state) run.enter(state);
  }

  #describeProgress(): string | undefined {
    const { attempt, attempts, state, error } = this.current.status;
    if (attempts === 1 || !attempt) return undefined;
    const count = `attempt ${attempt}${attempts === Infinity ? "" : ` of ${attempts}`}`;
    if (state === "starting" && attempt === 1) return count;
    const why = this.control.secrets.masker.message(error);
    return state === "starting" ? `${count}, after: ${why}` : `${count} failed: ${why}`;
  }

  #warn(what: string, cause: unknown): void {
    const why = this.control.secrets.masker.message(cause);
    warn(maskedError("APPCORE_CLEANUP_FAILED", `${what} in ${this.describe()}: ${why}`));
  }
}
