import {
  REFRESH_WORK,
  refreshMachine,
  type RefreshEvent,
} from "../../../machines/refreshMachine.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { inTurns, type Node } from "../../app/base/Graph.js";
import type { RefreshJournalEvent } from "../../app/base/JournalEvent.js";
import { ChartRunner, type Work } from "../ChartRunner.js";
import type { ServiceFailure } from "../instance/failures.js";
import type { Instance } from "../instance/Instance.js";
import type { ManagedService } from "../ManagedService.js";
import { isWindingDown } from "./refreshRules.js";
import {
  answerAll,
  answerCallers,
  renewServices,
  stopServices,
  type Answer,
} from "./restartSteps.js";

/** Why a refresh was undone. Without a `failed` service, it gave way or was cancelled. */
export interface Setback {
  gaveWay?: boolean;
  failed?: ManagedService;
  failure?: ServiceFailure;
}

/** One try of a refresh, or a restart. */
export interface Plan {
  kind: "refresh" | "restart";
  /** The services that were asked for or whose table has changed, each with the callers who wait for it. */
  roots: ReadonlyMap<ManagedService, Answer[]>;
  /** All that are replaced. */
  services: ReadonlyMap<Node, ManagedService>;
  /** Frees services for other refreshes. */
  release(nodes: Iterable<Node>): void;
  /** Whether the plan still holds. If not, the refresh gives way and is planned anew. */
  mayTakeOver(): boolean;
  /** The new instances have become the current ones. */
  onReplaced(): void;
  /** The new instances are gone. Answers the callers, and may return a pause before another try. */
  onUndone(setback: Setback): number | undefined;
  /** That pause is over. */
  onDue(): void;
}

let lastId = 0;

/** One refresh, through all of its tries, or one restart. It does what its chart says. */
export class Refresh {
  readonly #id = ++lastId;
  readonly #control: AppControl;
  readonly #chart: ChartRunner<typeof refreshMachine, (typeof REFRESH_WORK)[number]>;
  #plan!: Plan;
  #summary!: Pick<RefreshJournalEvent, "kind" | "roots" | "services" | "tries">;
  /** The instances beside the current ones: before the takeover the new ones, and after it the old ones. */
  readonly #notCurrent = new Map<Node, Instance>();
  /** The new instances whose early checks have no result yet. */
  readonly #unchecked = new Set<Instance>();
  #setback: Setback = {};
  #pause = 0;
  /** Ends the wait of services that came during this try, and that need one of its services. */
  #letUsersStart: (() => void) | undefined;

  constructor(control: AppControl) {
    this.#control = control;
    this.#chart = new ChartRunner(refreshMachine, REFRESH_WORK, this, undefined);
  }

  get isPausing(): boolean {
    return this.#chart.snapshot.value === "pausing";
  }

  /** Takes the plan of its next try, and keeps new users of those services waiting. */
  adopt(plan: Plan): void {
    const namesOf = (services: Iterable<ManagedService>): string[] =>
      Array.from(services, ({ name }) => name);
    const tries = (this.#summary?.tries ?? 0) + 1;
    this.#summary = {
      kind: plan.kind,
      roots: namesOf(plan.roots.keys()),
      services: namesOf(plan.services.values()),
      tries,
    };
    this.#plan = plan;
    this.#setback = {};
    this.#letUsersStart = this.#control.plugins.withhold(new Set(plan.services.keys()));
  }

  send(type: RefreshEvent["type"]): void {
    const before = this.#chart.snapshot.value;
    if (before === "done") return;
    this.#chart.send({ type }, () => {
      const state = this.#chart.snapshot.value;
      if (state === before) return;
      if (type === "giveWay") this.#setback = { gaveWay: true };
      if (state === "planning" || state === "takingOver" || !this.#summary) return;
      const { failed, failure } = this.#setback;
      this.#control.journal.record({
        type: "refresh",
        id: this.#id,
        ...this.#summary,
        state: state === "restarting" ? "starting" : state,
        ...(failure && { failed: failed!.name, error: failure.error }),
        ...(state === "pausing" && { nextAt: Date.now() + this.#pause }),
      });
    });
  }

  /** The restart of `urgent`, such as a logout, needs its services. It must not wait for work that hangs. */
  giveWayTo(): void {
    this.send("giveWay");
    if (this.#chart.snapshot.value === "undoing") this.#plan.release(this.#plan.services.keys());
  }

  // The chart's actions follow. Each does the work of a state, and answers with an event.

  plan(): void {
    this.#plan.onDue();
  }

  async startNew(work: Work): Promise<void> {
    await inTurns(new Set(this.#plan.services.keys()), "start", (node) =>
      this.#startBeside(node, work),
    );
    if (!work.isCancelled) this.send("done");
  }

  /** Each new instance calls this again when its early checks have a result. */
  awaitChecks(): void {
    if (this.#unchecked.size) return;
    if (isWindingDown(this.#control)) return this.send("cancel");
    this.send(this.#plan.mayTakeOver() ? "done" : "giveWay");
  }

  /** Makes the new instances current, all before any listener hears of one. */
  takeOver(): void {
    const plan = this.#plan;
    const services = Array.from(this.#notCurrent, ([node, instance]) => {
      const service = plan.services.get(node)!;
      this.#notCurrent.set(node, service.replaceWith(instance));
      return service;
    });
    for (const service of services) service.onChange(service.current, "takeover");
    this.send("done");
    plan.onReplaced();
    this.#answer(true);
    this.#release();
  }

  async retireOld(): Promise<void> {
    await this.#stopNotCurrent();
    this.send("done");
  }

  async stopNew(): Promise<void> {
    this.#unchecked.clear();
    await this.#stopNotCurrent();
    const pause = this.#plan.onUndone(this.#setback);
    this.#release();
    this.#pause = pause ?? 0;
    this.send(pause === undefined ? "done" : "pause");
  }

  pause(work: Work): void {
    work.onCancel = this.#control.background.timer(() => this.send("due"), this.#pause, "never");
  }

  async stopAll(work: Work): Promise<void> {
    await stopServices(this.#plan.services, work);
    this.send(this.#control.isDraining ? "cancel" : "done");
  }

  /** Hands the new instances to the graph, which starts each when its needs are up. */
  async startAll(work: Work): Promise<void> {
    const { roots, services } = this.#plan;
    const starting = renewServices(this.#control, services);
    this.#plan.onReplaced();
    const callers = [...roots].filter(([, answers]) => answers.length);
    // An optional service counts only for those who asked to restart an optional one.
    const isForOptional = callers.some(([root]) => root.isOptional);
    const counts = ({ isOptional }: ManagedService): boolean =>
      isOptional ? isForOptional : callers.length > 0;
    const outcomes = new Map(
      [...starting].filter(counts).map((service) => [service, this.#watchRestart(service)]),
    );
    this.#release([...services].flatMap(([node, service]) => (outcomes.has(service) ? [] : node)));
    for (const service of starting) {
      // A listener may have stopped the app.
      if (work.isCancelled) service.skip();
      else service.startWhenDue();
    }

    await answerCallers(callers, starting, outcomes);
    this.send("done");
  }

  finish(): void {
    // A refresh has answered and freed its services by now, unless it was cancelled before it began.
    if (this.#summary?.kind !== "restart" && !this.#letUsersStart) return;
    for (const service of this.#plan.services.values()) {
      service.current.watcher = undefined;
      if (service.runner.restart !== "stopping" || !this.#letUsersStart) continue;
      // A drain or a stop has cut the restart short, so a service that was waiting never starts.
      service.runner.announceRestart("ended");
      service.skip();
    }
    // A user that came meanwhile waits until the stop skips it. Released, it would be reported as stuck.
    if (this.#summary.kind === "restart") this.#letUsersStart = undefined;
    this.#answer(false);
    this.#release();
  }

  /** Resolves when the new instance is up, and otherwise never. */
  #startBeside(node: Node, work: Work): Promise<void> {
    const service = this.#plan.services.get(node)!;
    return new Promise((resolve) => {
      if (work.isCancelled) return;
      const instance = service.newInstance("refresh");
      instance.watcher = (failure) => {
        const { value: state } = this.#chart.snapshot;
        if (state !== "starting" && state !== "checking") return;
        // An unhealthy new instance fails the refresh only if the old instance is healthy.
        const isWorse = instance.illness > service.current.illness;
        if (failure && (isWorse || instance.state === "failed"))
          return this.#fail(service, failure);
        if (!instance.hasValue) return;
        resolve();
        if (instance.awaitsEarlyChecks) this.#unchecked.add(instance);
        else if (this.#unchecked.delete(instance) && state === "checking") this.awaitChecks();
      };
      this.#notCurrent.set(node, instance);
      // A service that is replaced only because of a need keeps its old table, so that a bad change in
      // that table holds back no other. Without a schema it reads the store, and gets the latest.
      const keepsTable = !this.#plan.roots.has(service) && service.runner.definition.schema;
      service.start(instance, this.#notCurrent, keepsTable ? service.current.table : undefined);
    });
  }

  #fail(service: ManagedService, failure: ServiceFailure): void {
    this.#setback = { failed: service, failure };
    service.current.onFailure("refresh.failed", failure.error);
    this.send("failed");
  }

  async #stopNotCurrent(): Promise<void> {
    const instances = this.#notCurrent;
    await inTurns(new Set(instances.keys()), "stop", (node) =>
      this.#plan.services.get(node)!.retire(instances.get(node)!),
    );
    instances.clear();
  }

  /** Resolves to true when the new instance is up, and to false at its first failure. */
  #watchRestart(service: ManagedService): Promise<boolean> {
    const { current } = service;
    return new Promise((resolve) => {
      current.watcher = (failure) => {
        if (!current.hasValue && current.isPending && current.state !== "retrying") return;
        if (failure && !this.#setback.failure) this.#setback = { failed: service, failure };
        resolve(current.hasValue);
      };
    });
  }

  #answer(succeeded: boolean): void {
    for (const answers of this.#plan.roots.values()) answerAll(answers, succeeded);
  }

  #release(nodes: Iterable<Node> = this.#plan.services.keys()): void {
    const letUsersStart = this.#letUsersStart;
    this.#letUsersStart = undefined;
    this.#plan.release(nodes);
    letUsersStart?.();
  }
}
