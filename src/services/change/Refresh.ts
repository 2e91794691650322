import {
  REFRESH_WORK,
  refreshMachine,
  type RefreshEvent,
} from "../../../machines/refreshMachine.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { inTurns, needsOf, reach, type Edge, type Node } from "../../app/base/Graph.js";
import { ChartRunner, type Work } from "../ChartRunner.js";
import type { Instance } from "../instance/Instance.js";
import type { ManagedService } from "../ManagedService.js";
import { ChangeLog, type Change, type ChangeFailure, type Outcome } from "./Change.js";

/** What is asked of the new instance of a service that the refresh is for. */
export interface Demand {
  /** Whether it gets the old instance's table, because the latest one has failed. */
  keepsTable: boolean;
  /** Whether its checks must pass even though those of the old instance fail. */
  mustBeWell: boolean;
}

interface RefreshPlan {
  roots: ReadonlyMap<ManagedService, Demand>;
  /** All that are replaced. */
  services: ReadonlyMap<Node, ManagedService>;
  /** Whether the plan still holds for these services. If not, the refresh gives way. */
  mayTakeOver(nodes: ReadonlySet<Node>): boolean;
  /** The log of the last try of the same change. */
  earlier: ChangeLog | undefined;
}

/** Failures may follow each other with no I/O between. After this many instances, timers get a turn. */
const MANY = 20;

/** One try at replacing some services' instances beside the old ones. It does what its chart says. */
export class Refresh implements Change {
  readonly outcome: Promise<Outcome>;
  readonly #control: AppControl;
  readonly #plan: RefreshPlan;
  readonly #chart: ChartRunner<typeof refreshMachine, (typeof REFRESH_WORK)[number]>;
  readonly #log: ChangeLog;
  /** The new instances, until they take over. */
  readonly #incoming = new Map<Node, Instance>();
  /** The old instances, from then on. */
  readonly #retiring = new Map<Node, Instance>();
  /** The new instances whose early checks have no result yet. */
  readonly #unchecked = new Set<Instance>();
  readonly #failures: ChangeFailure[] = [];
  /** Gives the outcome, and lets the users start that came meanwhile. Undefined once it has. */
  #settle: ((results?: Outcome["results"]) => void) | undefined;

  constructor(control: AppControl, plan: RefreshPlan) {
    const members = { roots: plan.roots.keys(), services: plan.services.values() };
    const log = (this.#log = new ChangeLog(control, "refresh", members, plan.earlier));
    this.#control = control;
    this.#plan = plan;
    this.#chart = new ChartRunner(refreshMachine, REFRESH_WORK, this, undefined);
    const letUsersStart = control.plugins.blockNewUsers(new Set(plan.services.keys()));
    this.outcome = new Promise((resolve) => {
      this.#settle = (results = new Map()) => {
        this.#settle = undefined;
        resolve({ results, failures: this.#failures, openLog: log.failure && log });
        letUsersStart();
      };
    });
  }

  begin(): void {
    this.#send("begin");
  }

  holds(): boolean {
    return true;
  }

  /** A logout must not wait for new instances that are slow to stop, so the claims end at once. */
  giveWay(): void {
    this.#send("giveWay");
    if (this.#chart.snapshot.value === "undoing") this.#settle?.();
  }

  cancel(): void {
    this.#send("cancel");
  }

  // The chart's actions follow. Each does the work of a state, and answers with an event.

  async startIncoming(work: Work): Promise<void> {
    await inTurns(new Set(this.#plan.services.keys()), "start", (node) =>
      this.#startBeside(node, work),
    );
    if (!work.isCancelled) this.#send("done");
  }

  /** Each new instance calls this again when its early checks have a result. */
  awaitChecks(): void {
    const { isDraining, hasGivenUp } = this.#control;
    if (this.#unchecked.size) return;
    if (isDraining || hasGivenUp) return this.#send("cancel");
    this.#send(this.#plan.mayTakeOver(new Set(this.#incoming.keys())) ? "done" : "giveWay");
  }

  /** Makes the new instances current, all before any listener hears of one. */
  takeOver(): void {
    const replaced = Array.from(this.#incoming, ([node, instance]) => {
      const service = this.#plan.services.get(node)!;
      this.#retiring.set(node, service.replaceWith(instance));
      return service;
    });
    this.#incoming.clear();
    for (const service of replaced) service.onChange(service.current, "takeover");
    this.#send("done");
    this.#settle!(new Map(replaced.map((service) => [service, true])));
  }

  async stopRetiring(): Promise<void> {
    await this.#stop(this.#retiring);
    this.#send("done");
  }

  async stopIncoming(): Promise<void> {
    const isLarge = this.#plan.services.size > MANY;
    await this.#stop(this.#incoming);
    if (isLarge && this.#log.failure) await this.#letTimersRun();
    this.#send("done");
  }

  finish(): void {
    this.#settle?.();
  }

  #send(type: RefreshEvent["type"]): void {
    const before = this.#chart.snapshot.value;
    if (before === "done") return;
    this.#chart.send({ type }, () => {
      const state = this.#chart.snapshot.value;
      if (state === before || state === "claimed" || state === "takingOver") return;
      if (state !== "done" || !this.#log.failure) this.#log.record(state);
    });
  }

  /**
   * A new instance that fails although none of its needs is new can only blame its own change. It is
   * left out, and the other changes go on without it.
   */
  async #startBeside(node: Node, work: Work): Promise<void> {
    const { roots, services } = this.#plan;
    const service = services.get(node)!;
    const hasNewNeed = node.needs.some(this.#leadsToIncoming);
    if (work.isCancelled || !(hasNewNeed || roots.has(service))) return;
    const instance = service.newInstance("refresh");
    this.#incoming.set(node, instance);
    const isUp = await new Promise<boolean>((resolve) => {
      instance.watcher = (failure) => {
        const { value: state } = this.#chart.snapshot;
        if (state !== "starting" && state !== "checking") return;
        if (failure && this.#hasFailed(service, instance)) {
          instance.watcher = undefined;
          const goesOn =
            !hasNewNeed && !instance.hasValue && this.#failures.length + 1 < roots.size;
          this.#noteFailure(service, failure.error, goesOn);
          return resolve(false);
        }
        if (!instance.hasValue) return;
        resolve(true);
        if (instance.awaitsEarlyChecks) this.#unchecked.add(instance);
        else if (this.#unchecked.delete(instance) && state === "checking") this.awaitChecks();
      };
      // A service that is replaced only because of a need keeps its old table, so that a bad change in
      // that table holds back no other. Without a schema it reads the store, and gets the latest.
      const keepsTable =
        (roots.get(service)?.keepsTable ?? true) && service.runtime.definition.schema;
      service.start(instance, this.#incoming, keepsTable ? service.current.table : undefined);
    });
    if (isUp || work.isCancelled) return;
    await instance.ended;
    if (work.isCancelled) return;
    this.#incoming.delete(node);
    if (this.#failures.length % MANY === 0) await this.#letTimersRun();
  }

  readonly #leadsToIncoming = ({ kind, need }: Edge): boolean =>
    kind === "needs" && this.#incoming.has(need);

  /** A new instance that is unhealthy may still take over from one that is no better. */
  #hasFailed(service: ManagedService, instance: Instance): boolean {
    const tolerated = this.#plan.roots.get(service)?.mustBeWell ? 0 : service.current.illness;
    return instance.state === "failed" || instance.illness > tolerated;
  }

  /** The suspects are the changes of the failed service, and of all that it needs. */
  #noteFailure(failed: ManagedService, error: unknown, goesOn: boolean): void {
    const { roots, services } = this.#plan;
    const upstream = reach([failed.node], (node) => needsOf(node, this.#leadsToIncoming));
    const suspects = Array.from(upstream.keys(), (node) => services.get(node)!).filter((service) =>
      roots.has(service),
    );
    this.#failures.push({ failed, error, suspects });
    if (!goesOn) this.#log.failure = { failed, error };
    failed.current.onFailure("refresh.failed", error);
    if (!goesOn) this.#send("failed");
  }

  async #stop(instances: Map<Node, Instance>): Promise<void> {
    await inTurns(new Set(instances.keys()), "stop", (node) =>
      this.#plan.services.get(node)!.retire(instances.get(node)!),
    );
    instances.clear();
  }

  #letTimersRun(): Promise<void> {
    return new Promise((resolve) => this.#control.background.timer(resolve, 1, "always"));
  }
}
