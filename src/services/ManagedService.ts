import { serviceMachine, type ServiceState } from "../../machines/serviceMachine.js";
import type { AppControl } from "../app/api/AppControl.js";
import type { Consequence, ServiceCause } from "../app/base/JournalEvent.js";
import { warn } from "../app/base/platform.js";
import type { ServiceStatus } from "../app/base/ServiceStatus.js";
import type { Node } from "../app/base/Graph.js";
import type { ManagedPlugin } from "../app/plugins/PluginRegistry.js";
import { PluginRun } from "../app/lifecycle/PluginRun.js";
import { maskedError } from "../secrets/maskedError.js";
import type { Definition } from "./Definition.js";
import { consequenceOf, type Failure } from "./failures.js";
import { Instance } from "./Instance.js";
import { Runner } from "./Runner.js";
import type { LoadedTables } from "./tables.js";

/** What the services of one app have in common. */
interface Host {
  readonly control: AppControl;
  readonly services: ReadonlyMap<string, ManagedService>;
  readonly tables: LoadedTables;
  /** Resolves when the app is running. */
  readonly running: Promise<void>;
  /** The current instance of a service has changed. */
  noteChange(): void;
}

/** One service in one app. To the app it is a plugin, whichever of its instances is the current one. */
export class ManagedService implements ManagedPlugin {
  readonly name: string;
  readonly node: Node;
  readonly runner: Runner;
  /** Every instance that has not ended. */
  readonly instances = new Set<Instance>();
  current: Instance;
  readonly #host: Host;
  #lastNumber = 0;
  /** Set during its start, which holds the app. */
  #releaseLock: (() => void) | undefined;
  #emittedState: ServiceState | undefined;

  constructor(definition: Definition, host: Host) {
    const { control } = host;
    const { name, after } = definition;
    const node = control.plugins.nodeOf(name);
    const needs = definition.needs.map(([, need]) => need.name);
    for (const need of needs) node.link(control.plugins.nodeOf(need), "needs");
    for (const need of after) node.link(control.plugins.nodeOf(need), "after");
    const membership = { node, needs: [...new Set([...needs, ...after])], isService: true };
    const run = new PluginRun(control.journal, name, membership);
    this.name = name;
    this.node = node;
    this.#host = host;
    this.runner = new Runner(control, definition, run, host.running);
    this.current = this.newInstance();
  }

  /** Becomes a plugin of the app. */
  register(): void {
    this.onChange(this.current, "state");
    if (this.#host.control.hasGivenUp) this.skip();
    else this.#startWhenDue();
  }

  begin(): void {
    const { control, run } = this.runner;
    run.describeProgress = () => this.#describeProgress();
    this.#releaseLock ??= control.locks.take("plugin", this.name, run);
    run.release();
    if (control.hasGivenUp) this.giveUpStart();
    else void this.#startOnceLoaded();
  }

  skip(): void {
    this.current.send({ type: "skip" });
  }

  abandon(error: unknown): void {
    if (!this.current.hasValue) this.current.fail("start.abandoned", error);
  }

  /** The app has given up, so a start that is under way is given up too. Nothing needs it yet. */
  giveUpStart(): void {
    if (this.#releaseLock) this.current.send({ type: "stop" });
  }

  /** `watch` hears of its changes after the service has. */
  newInstance(watch?: (failure: Failure | undefined) => void): Instance {
    const instance = new Instance(this.runner, ++this.#lastNumber, (self, cause, failure) => {
      this.onChange(self, cause, failure);
      watch?.(failure);
    });
    this.instances.add(instance);
    void instance.ended.then(() => this.instances.delete(instance));
    return instance;
  }

  /** Lets an instance start. It gets the current instances of its needs, or those in `replacements`. */
  start(instance: Instance, replacements?: ReadonlyMap<Node, Instance>): void {
    const needs = this.runner.definition.needs.map(([, { name }]) => {
      const { node, current } = this.#host.services.get(name)!;
      return [name, replacements?.get(node) ?? current] as const;
    });
    instance.needs = new Map(needs);
    instance.send({ type: "needs.up" });
  }

  /** Makes a new instance the current one, and returns the old one. It calls none of users' code. */
  replaceWith(instance: Instance): Instance {
    const { current: old, runner } = this;
    this.current = instance;
    this.#publish();
    runner.tasksMayBegin = runner.tasksMayBegin.then(() => old.attempt!.tasksEnded);
    instance.takeOver();
    return old;
  }

  /** Stops an instance once no other has its value, such as one that an earlier refresh replaced. */
  async retire(instance: Instance): Promise<void> {
    const users = this.node.users
      .flatMap(({ user }) => [...(this.#host.services.get(user.name)?.instances ?? [])])
      .filter(({ needs }) => needs.get(this.name) === instance);
    if (users.length) await Promise.all(users.map(({ ended }) => ended));
    instance.send({ type: "stop" });
    await instance.ended;
  }

  /** Records what happened to an instance, once, and then does what follows from it. */
  onChange(instance: Instance, cause: ServiceCause, failure?: Failure): void {
    const { control } = this.#host;
    const isCurrent = instance === this.current;
    // The new instance's tasks could only overlap with the overdue ones, so it is the one to fail.
    if (!isCurrent && failure?.kind === "task.overdue") {
      return this.current.fail(failure.kind, failure.error);
    }
    // Update the status before calling listeners, since a listener may stop the app.
    const status = isCurrent ? this.#publish() : instance.status;
    const releaseLock = isCurrent && !instance.isPending ? this.#endStart() : undefined;
    const { hasValue } = instance;
    const { hasGivenUp } = control;
    const told = failure && {
      error: failure.error,
      consequence: consequenceOf(failure.kind, { status, isCurrent, hasValue, hasGivenUp }),
    };
    control.journal.record({ type: "service", cause, current: isCurrent, ...status, ...told });
    if (isCurrent) this.#announce(cause, failure);
    if (told) this.#passOn(failure, told.consequence);
    releaseLock?.();
    if (isCurrent) this.#host.noteChange();
  }

  #startWhenDue(): void {
    const { node, runner } = this;
    runner.control.plugins.startWhenDue({ node, run: runner.run, managed: this });
  }

  async #startOnceLoaded(): Promise<void> {
    const { control, tables } = this.#host;
    const instance = this.current;
    // `configure` may be on the program's next line.
    if (this.runner.definition.schema) await Promise.resolve();
    const verdict =
      control.loader && instance.isPending ? await tables.verdictOn(this.name) : "accepted";
    if (!instance.isPending) return;
    if (verdict === "unloaded") this.skip();
    else if (verdict !== "accepted") instance.fail("table.refused", verdict.error);
    // A refresh of one of its needs may have begun meanwhile.
    else if (this.node.unmet) this.#startWhenDue();
    else this.start(instance);
  }

  /** Its place among the app's cleanups is where its start ended, however that went. */
  #endStart(): (() => void) | undefined {
    const releaseLock = this.#releaseLock;
    if (!releaseLock) return undefined;
    this.#releaseLock = undefined;
    this.#host.control.shutdown.cleanups.add({
      node: this.node,
      stop: () => Promise.all(Array.from(this.instances, (instance) => this.retire(instance))),
      describeRest: () =>
        [...this.instances].flatMap(({ attempt }) => attempt?.cleanups.describeRest() ?? []),
    });
    return releaseLock;
  }

  #publish(): ServiceStatus {
    const { status, value } = this.current;
    this.#host.control.services.set(this.name, { status, value, machine: serviceMachine });
    if (!this.current.isPending && !status.attempt) this.#host.tables.remove(this.name);
    return status;
  }

  /** Emits `service:change`, and keeps the plugin's phase in step: four of the states are phases too. */
  #announce(cause: ServiceCause, failure: Failure | undefined): void {
    const { control, run } = this.runner;
    const { name, state, ...status } = control.services.get(this.name)!.status;
    if (state !== this.#emittedState || cause === "takeover" || cause === "refresh.failed") {
      this.#emittedState = state;
      const latest = failure ?? ("error" in status ? status : undefined);
      control.code.emit("service:change", { name, state, ...(latest && { error: latest.error }) });
    }
    const phase = (["stopping", "stopped", "failed", "skipped"] as const).find(
      (name) => name === this.current.state,
    );
    if (phase && run.isStarting) run.endStart(phase);
    else if (phase && phase !== run.phase) run.enter(phase);
  }

  #passOn({ kind, error }: Failure, consequence: Consequence): void {
    const { control } = this.#host;
    const plugin = this.name;
    const isCleanup = kind === "cleanup.failed";
    const isTask = kind === "task.retriesExhausted" || kind === "task.overdue";
    if (consequence === "error") {
      if (isCleanup && control.hasGivenUp) control.shutdown.fail(error, plugin);
      else control.errors.recordOnce(error, { plugin, isFatal: isTask });
    } else if (consequence === "warning") {
      const what = isCleanup ? "A cleanup" : isTask ? "An old instance" : "An abandoned start";
      const message = `${what} of ${this.runner.describe()} failed: ${control.secrets.masker.message(error)}`;
      warn(maskedError(isCleanup ? "APPCORE_CLEANUP_FAILED" : "APPCORE_SERVICE_FAILED", message));
    }
  }

  #describeProgress(): string | undefined {
    const { attempt, attempts, state, error } = this.current.status;
    if (attempts === 1 || !attempt) return undefined;
    const count = `attempt ${attempt}${attempts === Infinity ? "" : ` of ${attempts}`}`;
    if (state === "starting" && attempt === 1) return count;
    const why = this.#host.control.secrets.masker.message(error);
    return state === "starting" ? `${count}, after: ${why}` : `${count} failed: ${why}`;
  }
}
