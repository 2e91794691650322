import { AppcoreError } from "../../machines/AppcoreError.js";
import { serviceMachine, type ServiceState } from "../../machines/serviceMachine.js";
import type { AppControl } from "../app/api/AppControl.js";
import type { Listener } from "../app/base/Emitter.js";
import type { ServiceCause } from "../app/base/JournalEvent.js";
import type { ServiceStatus } from "../app/base/ServiceStatus.js";
import { quoteName } from "../app/lifecycle/describeLocks.js";
import type { ManagedPlugin } from "../app/plugins/Member.js";
import type { PluginRun } from "../app/plugins/PluginRun.js";
import type { Stoppable } from "../app/shutdown/Cleanups.js";
import type { Definition } from "./Definition.js";
import { FirstStart } from "./FirstStart.js";
import { Instance, type Failure, type InstanceOwner } from "./Instance.js";
import type { LoadedTables } from "./LoadedTables.js";
import type { Refreshable } from "./Refresh.js";
import type { Refresher } from "./Refresher.js";
import { reportTrouble } from "./reportTrouble.js";
import type { Trouble } from "./Runner.js";

/** What the services of one app have in common. */
export interface Host {
  readonly control: AppControl;
  readonly services: ReadonlyMap<string, ManagedService>;
  readonly tables: LoadedTables;
  readonly refresher: Refresher;
  /** Resolves when the app is running. */
  readonly running: Promise<void>;
}

/** One service in one app. To the app it is a plugin, whichever of its instances is the current one. */
export class ManagedService implements ManagedPlugin, Stoppable, InstanceOwner, Refreshable {
  readonly control: AppControl;
  readonly definition: Definition;
  readonly name: string;
  readonly needs: readonly string[];
  readonly shared = new Map<unknown, unknown>();
  readonly dependents = new Set<Refreshable>();
  neededServices: readonly ManagedService[] = [];
  depth = 0;
  current: Instance;
  refreshing: Promise<void> | undefined;
  readonly #host: Host;
  /** Every instance that has not finished stopping. */
  readonly #living = new Set<Instance>();
  #lastNumber = 0;
  #run: PluginRun | undefined;
  #firstStart: FirstStart | undefined;
  #isInFirstStart = false;
  /** Resolves when the app is running, and no earlier instance has a task left. */
  #tasksMayBegin: Promise<unknown>;
  #stopReason: AppcoreError | undefined;
  #emittedState: ServiceState | undefined;

  constructor(definition: Definition, host: Host) {
    this.#host = host;
    this.#tasksMayBegin = host.running;
    this.control = host.control;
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
      this.#host.refresher.noteChange(this);
    });
    this.onChange(this.current, "state");
    if (this.control.abort.reason) this.skip();
    else this.control.plugins.addManaged(this);
  }

  begin(run: PluginRun): void {
    this.#run = run;
    this.#firstStart = new FirstStart(this, this.current, run);
    this.#isInFirstStart = true;
    if (this.control.abort.reason) this.giveUpStart();
    else void this.#firstStart.begin(this.#host.tables);
  }

  whenNeedsAreSteady(begin: (needs: Instance[]) => void): void {
    if (!this.current.isPending) return;
    const needs = this.definition.needs.map(([, { name }]) => this.#host.services.get(name)!);
    const refreshing = needs.find((need) => need.refreshing)?.refreshing;
    if (refreshing) return void refreshing.then(() => this.whenNeedsAreSteady(begin));
    this.neededServices = needs;
    for (const need of needs) {
      need.dependents.add(this);
      this.depth = Math.max(this.depth, need.depth + 1);
    }
    begin(needs.map((need) => need.current));
  }

  skip(): void {
    this.current.send({ type: "skip" });
  }

  abandon(error: unknown): void {
    if (!this.current.hasValue) this.#firstStart?.abandon(error);
  }

  /** The app has given up, so a start that is under way is given up too. Nothing needs it yet. */
  giveUpStart(): void {
    if (this.#isInFirstStart) void this.current.stop();
  }

  async stop(): Promise<void> {
    await Promise.all(Array.from(this.#living, (instance) => this.retire(instance)));
  }

  describeRest(): string[] {
    return [...this.#living].flatMap((instance) => instance.describeRest());
  }

  refresh(): Promise<boolean> {
    return this.#host.refresher.request(this);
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

  /** One for all instances: an error holds on to its stack frames, and so to the next instance. */
  stopReason(): unknown {
    return (
      this.control.abort.reason ??
      (this.#stopReason ??= new AppcoreError("APPCORE_STOPPED", "The service was stopped."))
    );
  }

  describe(): string {
    return `service ${quoteName(this.name, this.control.secrets.masker)}`;
  }

  async call(code: Listener, ...args: unknown[]): Promise<unknown> {
    return this.control.code.call(code, args, this.#run);
  }

  onTrouble(instance: Instance, trouble: Trouble, error: unknown): void {
    reportTrouble(this, instance, trouble, error);
  }

  onChange(instance: Instance, cause: ServiceCause, failure?: Failure): void {
    const { journal } = this.control;
    const current = instance === this.current;
    // The books come first, since a listener may stop the app.
    const status = current ? this.#publish() : instance.status;
    const endsFirstStart = this.#isInFirstStart && !this.current.isPending;
    if (endsFirstStart) this.#takePlaceInApp();

    journal.record({ type: "service", cause, current, ...status, ...failure });
    if (!current) return;
    this.#emit(cause, failure);
    this.#notePhase();
    if (endsFirstStart) this.#firstStart!.end();
    if (!instance.isPending && !status.attempt) this.#host.tables.remove(this.name);
    this.#host.refresher.wake();
  }

  #publish(): ServiceStatus {
    const { status, value } = this.current;
    this.control.services.set(this.name, { status, value, machine: serviceMachine });
    return status;
  }

  /** Its place among the app's cleanups is where its first start ended, however that went. */
  #takePlaceInApp(): void {
    this.#isInFirstStart = false;
    this.control.cleanups.add(this);
    if (this.current.isWell) this.current.serve(this.#tasksMayBegin);
  }

  #emit(cause: ServiceCause, failure: Failure | undefined): void {
    const { status } = this.control.services.get(this.name)!;
    const { name, state } = status;
    if (state === this.#emittedState && cause !== "takeover" && cause !== "refresh.failed") return;
    this.#emittedState = state;
    const latest = failure ?? ("error" in status && { error: status.error });
    this.control.code.emit("service:change", { name, state, ...latest });
  }

  /** The chart's last four states are a plugin's phases too. */
  #notePhase(): void {
    const run = this.#run;
    const phase = (["stopping", "stopped", "failed", "skipped"] as const).find(
      (state) => state === this.current.state,
    );
    if (!run || !phase) return;
    if (run.isStarting) run.endStart(phase);
    else if (run.phase !== phase) run.enter(phase);
  }
}
