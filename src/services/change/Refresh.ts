import { refreshMachine } from "../../../machines/refreshMachine.js";
import { inTurns, needsOf, reach, type Edge, type Node } from "../../app/base/Graph.js";
import type { Work } from "../ChartRunner.js";
import { START_GRACE } from "../instance/Attempt.js";
import type { Instance } from "../instance/Instance.js";
import { isLatestTable } from "../instance/tables.js";
import type { ManagedService } from "../ManagedService.js";
import { Change, type ChangePlan, type Outcome } from "./Change.js";

/** Failures may follow each other with no I/O between. Timers get a turn after the first, and after this many more. */
const MANY = 20;

/** One try at replacing some services' instances beside the old ones. */
export class Refresh extends Change {
  /** Whether the plan still holds for these services. If not, the refresh gives way. */
  readonly #mayTakeOver: (nodes: ReadonlySet<Node>) => boolean;
  /** The new instances, until they take over. */
  readonly #incoming = new Map<Node, Instance>();
  /** The old instances, from then on. */
  readonly #retiring = new Map<Node, Instance>();
  /** The new instances whose early checks have no result yet. */
  readonly #unchecked = new Set<Instance>();
  readonly #failures: Outcome["failures"] = [];
  #hasClaims = true;
  #cancelPatience: (() => void) | undefined;

  constructor(plan: ChangePlan, mayTakeOver: (nodes: ReadonlySet<Node>) => boolean) {
    super(refreshMachine, plan);
    this.#mayTakeOver = mayTakeOver;
  }

  holds(): boolean {
    return true;
  }

  /** Once a table has changed again, the refresh has only a moment left to take over. */
  review(): void {
    const { control, roots } = this.plan;
    if ([...roots].every(([{ runtime }, { table }]) => isLatestTable(runtime, table))) return;
    this.#cancelPatience ??= control.background.timer(() => this.giveWay(), START_GRACE, "never");
  }

  /** A logout must not wait for new instances that are slow to stop, so the claims end at once. */
  giveWay(): void {
    this.send("giveWay");
    if (this.state === "undoing") this.#release();
  }

  // The chart's actions follow. Each does the work of a state, and answers with an event.

  async startIncoming(work: Work): Promise<void> {
    const nodes = new Set(this.plan.services.keys());
    await inTurns(nodes, "start", (node) => this.#startBeside(node, work));
    if (!work.isCancelled) this.send("done");
  }

  /** Each new instance calls this again when its early checks have a result. */
  awaitChecks(): void {
    const { isDraining, hasGivenUp } = this.plan.control;
    if (this.#unchecked.size) return;
    if (isDraining || hasGivenUp) return this.send("cancel");
    this.send(this.#mayTakeOver(new Set(this.#incoming.keys())) ? "done" : "giveWay");
  }

  /** Makes the new instances current, all before any listener hears of one. */
  takeOver(): void {
    const replaced = Array.from(this.#incoming, ([node, instance]) => {
      const service = this.plan.services.get(node)!;
      this.#retiring.set(node, service.replaceWith(instance));
      return service;
    });
    this.#incoming.clear();
    for (const service of replaced) service.onChange(service.current, "takeover");
    this.send("done");
    this.#release(replaced);
  }

  async stopRetiring(): Promise<void> {
    await this.#stop(this.#retiring);
    this.send("done");
  }

  async stopIncoming(): Promise<void> {
    const { log, services } = this.plan;
    await this.#stop(this.#incoming);
    if (log.failure && services.size > MANY) await this.#letTimersRun();
    this.send("done");
  }

  finish(): void {
    this.#release();
  }

  /** Gives the outcome, and lets the users start that came meanwhile. It does so only once. */
  #release(replaced: readonly ManagedService[] = []): void {
    if (!this.#hasClaims) return;
    this.#hasClaims = false;
    this.#cancelPatience?.();
    const results = new Map(replaced.map((service) => [service, true]));
    this.settle({ results, failures: this.#failures });
    this.letUsersStart();
  }

  /**
   * A new instance that fails although none of its needs is new can only blame its own change. It is
   * left out, and the other changes go on without it.
   */
  async #startBeside(node: Node, work: Work): Promise<void> {
    const { roots, services } = this.plan;
    const service = services.get(node)!;
    const hasNewNeed = node.needs.some(this.#leadsToIncoming);
    if (work.isCancelled || !(hasNewNeed || roots.has(service))) return;
    const instance = service.newInstance("refresh");
    this.#incoming.set(node, instance);
    const isUp = await new Promise<boolean>((resolve) => {
      instance.watcher = (failure) => {
        const { state } = this;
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
    if (this.#failures.length % MANY === 1) await this.#letTimersRun();
  }

  readonly #leadsToIncoming = ({ kind, need }: Edge): boolean =>
    kind === "needs" && this.#incoming.has(need);

  /** A new instance that is unhealthy may still take over from one that is no better. */
  #hasFailed(service: ManagedService, instance: Instance): boolean {
    const tolerated = this.plan.roots.get(service)?.mustBeWell ? 0 : service.current.illness;
    return instance.state === "failed" || instance.illness > tolerated;
  }

  /** The suspects are the changes of the failed service, and of all that it needs. */
  #noteFailure(failed: ManagedService, error: unknown, goesOn: boolean): void {
    const { roots, services } = this.plan;
    const upstream = reach([failed.node], (node) => needsOf(node, this.#leadsToIncoming));
    const suspects = Array.from(upstream.keys(), (node) => services.get(node)!).filter((service) =>
      roots.has(service),
    );
    this.#failures.push({ failed, error, suspects });
    if (!goesOn) this.plan.log.failure = { failed, error };
    failed.current.onFailure("refresh.failed", error);
    if (!goesOn) this.send("failed");
  }

  async #stop(instances: Map<Node, Instance>): Promise<void> {
    await inTurns(new Set(instances.keys()), "stop", (node) =>
      this.plan.services.get(node)!.retire(instances.get(node)!),
    );
    instances.clear();
  }

  #letTimersRun(): Promise<void> {
    return new Promise((resolve) => this.plan.control.background.timer(resolve, 1, "always"));
  }
}
