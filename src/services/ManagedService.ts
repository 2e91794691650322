import { LONGEST_TIMER } from "../../machines/timeouts.js";
import type { AppControl } from "../app/api/AppControl.js";
import { needsOf, ordersStart, reach, withUsers, type Edge, type Node } from "../app/base/Graph.js";
import type { ServiceCause } from "../app/base/JournalEvent.js";
import type { ManagedPlugin, Member } from "../app/plugins/PluginRegistry.js";
import type { Definition } from "./define/Definition.js";
import { explainEndlessWait } from "./define/optional.js";
import { passOn } from "./instance/consequences.js";
import type { ServiceFailure } from "./instance/failures.js";
import { Instance, type Purpose } from "./instance/Instance.js";
import { Runtime } from "./instance/Runtime.js";
import type { LoadedTables } from "./instance/tables.js";
import type { Tries } from "./instance/Tries.js";
import { ServiceProblem } from "./ServiceProblem.js";
import { ServiceReport } from "./ServiceReport.js";

/** What the services of one app have in common. */
interface Host {
  readonly control: AppControl;
  readonly services: ReadonlyMap<string, ManagedService>;
  readonly tables: LoadedTables;
  /** The current instance of a service has changed. */
  noteChange(service: ManagedService, cause: ServiceCause): void;
}

/** Some services, and the members that they wait for and that are not up, the nearest first. */
export function withLackingNeeds(services: readonly ManagedService[]): Node[] {
  const lackedBy = (user: Node): Node[] =>
    needsOf(user, (edge) => ordersStart(edge) && !edge.need.isUp);
  const nodes = services.map(({ node }) => node);
  return [...reach(nodes, lackedBy).keys()];
}

/** One service in one app. To the app it is a plugin, whichever of its instances is the current one. */
export class ManagedService implements ManagedPlugin {
  readonly name: string;
  readonly isOptional: boolean;
  readonly node: Node;
  readonly runtime: Runtime;
  /** Every instance that has not ended. */
  readonly instances = new Set<Instance>();
  current: Instance;
  /** Whether `enabled` has been false since the current instance began, however briefly. */
  wasSwitchedOff = false;
  /** Whether the current instance was skipped because something that it needs was not up. */
  wasSkippedForNeed = false;
  /** Wakes each call of `ready` that waits for it. */
  readonly readyCalls = new Set<() => void>();
  /** What the latest call of `restart` returned. */
  lastRestart: Promise<boolean> | undefined;
  readonly #host: Host;
  readonly #member: Member;
  readonly #report: ServiceReport;
  readonly #problem = new ServiceProblem();
  #lastNumber = 0;
  /** Set while the service starts, and ends that start. The app waits for it, unless the service is optional. */
  #releaseStart: (() => void) | undefined;
  #isAmongCleanups = false;
  /** Set while it keeps the process alive between its attempts. */
  #letProcessEnd: (() => void) | undefined;

  constructor(definition: Definition, host: Host) {
    this.runtime = new Runtime(host.control, definition);
    const { node, run } = this.runtime;
    this.name = definition.name;
    this.isOptional = definition.optional;
    this.node = node;
    this.#host = host;
    this.#report = new ServiceReport(this.runtime);
    this.#member = { node, run, managed: this };
    this.current = this.newInstance("start");
  }

  get mayStartAgain(): boolean {
    return this.isOptional || this.runtime.restart !== undefined;
  }

  get isDisabled(): boolean {
    return this.isOptional && this.#host.control.config.read([this.name, "enabled"]) === false;
  }

  /** Whether its config, or that of a service that it waits for, asks for it to be off. */
  get shouldBeOff(): boolean {
    const isOff = (need: Node): boolean => this.#serviceOf(need)?.current.state === "off";
    return this.isDisabled || this.node.needs.some((edge) => ordersStart(edge) && isOff(edge.need));
  }

  /** Whether it still uses the old value of a need, because a refresh replaced that need without it. */
  get usesReplacedNeed(): boolean {
    return [...this.current.needs.values()].some(({ role }) => role === "old");
  }

  /** Whether a load has refused its table, and another might not. */
  get mayLoadNow(): boolean {
    return this.current.state === "failed" && this.#host.tables.isRefusalOutdated(this.name);
  }

  /** Whether it has been found to wait for a plugin that cannot come, and still does. */
  get isStuck(): boolean {
    const { control, outage } = this.runtime;
    const wasStuck = this.current.state === "waiting" && outage?.kind === "need.missing";
    return wasStuck && explainEndlessWait(this.node, control.plugins.members) !== undefined;
  }

  /** Whether it will not come up unless something changes. */
  get isDown(): boolean {
    const { state } = this.current;
    const hasEnded = state === "failed" || state === "skipped" || state === "off";
    return (hasEnded && !this.runtime.restart) || this.isStuck;
  }

  /** Becomes a plugin of the app. */
  register(): void {
    const { control } = this.#host;
    this.onChange(this.current, "state");
    if (control.hasGivenUp) return this.skip();
    // The app does not wait for an optional service, but it does wait to hear that its table is valid.
    if (this.isOptional) void this.#checkTable().then(control.locks.holdUnnamed());
    this.startWhenDue();
  }

  startWhenDue(): void {
    this.#host.control.plugins.startWhenDue(this.#member);
  }

  begin(): void {
    const { control, run, restart } = this.runtime;
    if (!this.isOptional) {
      this.#releaseStart ??= control.locks.take("plugin", this.name, run, restart && "running");
    } else if (!this.#releaseStart) {
      run.hold();
      this.#releaseStart = () => run.release();
    }
    run.release();
    if (control.hasGivenUp) return this.giveUp();
    const instance = this.current;
    void this.#checkTable().then(() => {
      if (instance.state !== "waiting" || this.runtime.restart === "stopping") return;
      // A refresh of one of its needs may have begun meanwhile.
      if (this.node.unmet) this.startWhenDue();
      else if (this.isDisabled) this.switchOff();
      else this.start(instance);
    });
  }

  skip(): void {
    this.current.send({ type: "skip" });
  }

  abandon(error: unknown): void {
    if (!this.current.hasValue) this.current.onFailure("start.abandoned", error);
  }

  /** The app has given up. A start that is under way is given up too, since nothing needs it yet. */
  giveUp(): void {
    this.cancelRestart();
    for (const { attempt } of this.instances) attempt?.clock.shortenToStopTimeout();
    if (this.#releaseStart) this.current.send({ type: "stop" });
    this.#problem.update(this.current);
    for (const wake of this.readyCalls) wake();
  }

  /** `run` has taken the app, so the early checks begin, and its pauses may have to keep the process alive. */
  noteSupervised(): void {
    this.#keepProcessAlive();
    if (!this.current.awaitsEarlyChecks) return;
    this.onChange(this.current, "state");
    this.current.beginChecksAndTasks();
  }

  newInstance(purpose: Purpose, tries?: Tries): Instance {
    const instance = new Instance(this.runtime, ++this.#lastNumber, purpose, this.onChange, tries);
    this.instances.add(instance);
    void instance.ended.then(() => this.instances.delete(instance));
    return instance;
  }

  /** Lets an instance start. It gets the current instances of its needs, or those in `replacements`. */
  start(instance: Instance, replacements?: ReadonlyMap<Node, Instance>, table?: unknown): void {
    const needs = this.runtime.definition.needs.map(([, { name }]) => {
      const { node, current } = this.#host.services.get(name)!;
      return [name, replacements?.get(node) ?? current] as const;
    });
    instance.start(new Map(needs), table);
  }

  /** Makes a new instance the current one, and returns the old one. It calls none of users' code. */
  replaceWith(instance: Instance): Instance {
    const { current: old, runtime } = this;
    const { clock, tasksEnded } = old.attempt!;
    old.role = "old";
    clock.isRetiring = true;
    runtime.tasksMayBegin = runtime.tasksMayBegin.then(() => tasksEnded);
    this.current = instance;
    instance.takeOver();
    this.#report.publish(instance);
    return old;
  }

  /** Stops an instance, after every instance that was given its value has ended. */
  async retire(instance: Instance): Promise<void> {
    for (const { user } of this.node.users) {
      for (const other of this.#serviceOf(user)?.instances ?? []) {
        if (other.needs.get(this.name) === instance) await other.ended;
      }
    }
    instance.send({ type: "stop" });
    await instance.ended;
  }

  /** A replacement for its failing checks has failed too, so the next is due after another period. */
  putOffReplacement(): void {
    const { checks } = this.current.attempt!;
    checks.endPeriod();
    checks.timeFailure();
    this.onChange(this.current, "state");
  }

  /** Marks the service as restarting, and takes it out of the start queue. */
  markRestarting(): void {
    this.runtime.restart = "stopping";
    this.#host.control.plugins.dequeue(this.#member);
    for (const { attempt } of this.instances) attempt?.clock.shortenToStopTimeout();
  }

  cancelRestart(): void {
    const { restart } = this.runtime;
    if (restart) this.runtime.announceRestart("ended");
    // The restart has taken it out of the start queue, so nothing else would end its wait.
    if (restart === "stopping") this.skip();
  }

  /** Stops every instance at once, except one that has not begun: that can serve as the new one. */
  async stopForRestart(): Promise<void> {
    this.node.noteDown();
    const begun = [...this.instances].filter((instance) => !this.#canBeReused(instance));
    for (const instance of begun) instance.send({ type: "stop" });
    await Promise.all(begun.map(({ ended }) => ended));
  }

  /** Makes the instance that a restart will start, unless the current one never began. No listener is called. */
  renew(): void {
    const { current: old, runtime } = this;
    const hasCrashed = this.isOptional && old.attempt?.crash && !this.wasSwitchedOff;
    if (hasCrashed && !old.tableChanged) {
      // Its attempts count on, for as long as the table stays the one that crashed.
      this.current = this.newInstance("restart", old.tries);
      this.current.table = old.table;
    } else if (!this.#canBeReused(old)) {
      this.current = this.newInstance("restart");
    }
    if (old !== this.current) old.role = "old";
    this.wasSwitchedOff = this.wasSkippedForNeed = false;
    runtime.restart = "starting";
    this.#host.tables.add(this.name, runtime.definition.tableSchema);
  }

  /** Switches it off while it waits, with all that wait for it. */
  switchOff(): void {
    const { plugins } = this.#host.control;
    const isAlong = (edge: Edge): boolean =>
      ordersStart(edge) && this.#serviceOf(edge.user)!.current.state === "waiting";
    for (const node of withUsers([this.node], isAlong)) {
      const service = this.#serviceOf(node)!;
      plugins.dequeue(service.#member);
      service.current.send({ type: "switchOff" });
    }
  }

  /** An optional service holds up nothing, so nothing else would tell that it can never start. */
  reportIfStuck(): void {
    const { current, isOptional, node, runtime } = this;
    const mayBeStuck = isOptional && runtime.definition.after.length > 0 && !this.isStuck;
    if (!mayBeStuck || current.state !== "waiting") return;
    const error = explainEndlessWait(node, this.#host.control.plugins.members);
    if (error) current.onFailure("need.missing", error);
  }

  /** Something has happened to one of its instances. */
  readonly onChange = (instance: Instance, cause: ServiceCause, failure?: ServiceFailure): void => {
    if (instance === this.current) return this.#onCurrentChange(cause, failure);
    // The new instance's tasks could only overlap with the overdue ones, so it is the one to fail.
    if (failure?.kind === "task.overdue")
      return this.current.onFailure(failure.kind, failure.error);
    const consequence = this.#report.record(instance, cause, failure);
    if (failure) passOn(failure, consequence!, instance, false);
  };

  #onCurrentChange(cause: ServiceCause, failure: ServiceFailure | undefined): void {
    const { current } = this;
    const { state, hasValue, isPending } = current;
    // Update the status before calling listeners, since a listener may stop the app.
    if (this.isOptional) this.#noteOutage(failure);
    if (state === "skipped") this.wasSkippedForNeed ||= this.node.unmet > 0;
    if (!isPending && !current.attempt && !this.mayStartAgain) this.#host.tables.remove(this.name);
    this.#report.publish(current);
    const releaseStart = isPending ? undefined : this.#endStart();
    const cannotStart = state === "failed" || failure?.kind === "need.missing";
    const isAwaited = cannotStart && !hasValue && this.#readyCallsWithUsers.length > 0;
    const consequence = this.#report.record(current, cause, failure);
    this.#problem.update(current, cause);
    this.#keepProcessAlive();
    this.#followRestart(failure);
    this.#report.announce(cause, failure);
    if (failure) passOn(failure, consequence!, current, isAwaited);
    releaseStart?.();
    this.#host.noteChange(this, cause);
    for (const wake of cannotStart ? this.#readyCallsWithUsers : this.readyCalls) wake();
  }

  /** The calls of `ready` that wait for it, or for a service that cannot start without it. */
  get #readyCallsWithUsers(): (() => void)[] {
    const users = [...withUsers([this.node], ordersStart)];
    return users.flatMap((node) => [...(this.#serviceOf(node)?.readyCalls ?? [])]);
  }

  /** `run` must not exit in the pause of an optional service that is there for its own work. */
  #keepProcessAlive(): void {
    const { background, isSupervised } = this.#host.control;
    this.#letProcessEnd?.();
    this.#letProcessEnd = undefined;
    if (isSupervised && this.current.state === "retrying" && this.#report.isThereForItself())
      this.#letProcessEnd = background.timer(() => {}, LONGEST_TIMER, "always");
  }

  #serviceOf({ name }: Node): ManagedService | undefined {
    return this.#host.services.get(name);
  }

  /** Whether an instance has not begun, and so can serve as the new one of a restart. */
  #canBeReused(instance: Instance): boolean {
    const { state, purpose, status } = instance;
    const fits = (this.isOptional || purpose === "restart") && !status.attempt;
    return fits && (state === "off" || (state === "waiting" && !this.#releaseStart));
  }

  /** Waits until a load has checked its table. If the instance is still `waiting` then, it may start. */
  async #checkTable(): Promise<void> {
    const { control, tables } = this.#host;
    const instance = this.current;
    // `configure` or `persist` may be on the program's next line.
    await Promise.resolve();
    while (control.config.settled) await control.config.settled;
    const verdict =
      control.loader && instance.isPending ? await tables.verdictOn(this.name) : "accepted";
    if (instance.state !== "waiting" || this.runtime.restart === "stopping") return;
    if (verdict === "accepted") return this.shouldBeOff ? this.switchOff() : undefined;
    control.plugins.dequeue(this.#member);
    if (verdict === "unloaded") this.skip();
    else instance.onFailure("load.refused", verdict.error);
  }

  /** Keeps `runtime.outage` of an optional service up to date. */
  #noteOutage(failure: ServiceFailure | undefined): void {
    const { state, attempt } = this.current;
    const isDown = state === "waiting" || state === "retrying" || state === "failed";
    if (state === "up" || state === "off") this.runtime.outage = undefined;
    else if (isDown && failure && failure.kind !== "cleanup.failed") this.runtime.outage = failure;
    else if (state === "unhealthy") this.runtime.outage = attempt!.whyUnhealthy;
  }

  /** Returns what ends the start, if one is under way. The first start also adds the service to the app's cleanups. */
  #endStart(): (() => void) | undefined {
    const releaseStart = this.#releaseStart;
    this.#releaseStart = undefined;
    if (!releaseStart || this.#isAmongCleanups) return releaseStart;
    this.#isAmongCleanups = true;
    this.#host.control.shutdown.cleanups.add({
      node: this.node,
      stop: () => this.#stopForGood(),
      describeRest: () =>
        [...this.instances].flatMap(({ attempt }) => attempt?.cleanups.describeRest() ?? []),
    });
    return releaseStart;
  }

  async #stopForGood(): Promise<void> {
    await Promise.all(Array.from(this.instances, (instance) => this.retire(instance)));
    await this.runtime.servers?.closeAll();
  }

  /** Tells `serve`, in this service and in its users, how a restart is getting on. */
  #followRestart(failure: ServiceFailure | undefined): void {
    const { current, runtime } = this;
    if (runtime.restart !== "starting") return;
    if (failure?.kind === "attempt.failed") {
      for (const node of withUsers([this.node], ordersStart)) {
        const user = this.#serviceOf(node)?.runtime;
        if (user?.restart) user.announceRestart("failed");
      }
    }
    if (!current.isPending) runtime.announceRestart(current.isRunning ? "up" : "ended");
  }
}
