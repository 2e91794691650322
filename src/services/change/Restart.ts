import {
  RESTART_WORK,
  restartMachine,
  type RestartEvent,
} from "../../../machines/restartMachine.js";
import type { AppControl } from "../../app/api/AppControl.js";
import {
  inTurns,
  needsOf,
  ordersStart,
  reach,
  withUsers,
  type Node,
} from "../../app/base/Graph.js";
import { ChartRunner, type Work } from "../ChartRunner.js";
import { explainEndlessWait } from "../define/optional.js";
import type { ManagedService } from "../ManagedService.js";
import { ChangeLog, type Change, type Outcome } from "./Change.js";

interface RestartPlan {
  /** The services that it is for. */
  roots: ReadonlyMap<ManagedService, { callers: readonly unknown[] }>;
  /** All that are replaced. */
  services: ReadonlyMap<Node, ManagedService>;
}

/** How the new instances of one sort have fared. */
type Result = "up" | "failed" | "gaveWay";

/** Stops some services, and gives them new instances. It does what its chart says. */
export class Restart implements Change {
  readonly outcome: Promise<Outcome>;
  readonly #control: AppControl;
  readonly #plan: RestartPlan;
  readonly #chart: ChartRunner<typeof restartMachine, (typeof RESTART_WORK)[number]>;
  readonly #log: ChangeLog;
  /** The services that are to start, and whose result counts for a caller. Undefined until they have new instances. */
  #counted: ManagedService[] | undefined;
  /** Those of them that are not up yet. */
  readonly #awaited = new Set<ManagedService>();
  /** An optional service counts only for a caller who restarted an optional one. */
  readonly #results: Record<"required" | "optional", Result> = { required: "up", optional: "up" };
  readonly #letUsersStart: () => void;
  #settle!: (outcome: Outcome) => void;

  constructor(control: AppControl, plan: RestartPlan) {
    const members = { roots: plan.roots.keys(), services: plan.services.values() };
    this.#control = control;
    this.#plan = plan;
    this.#log = new ChangeLog(control, "restart", members);
    this.#chart = new ChartRunner(restartMachine, RESTART_WORK, this, undefined);
    this.#letUsersStart = control.plugins.blockNewUsers(new Set(plan.services.keys()));
    this.outcome = new Promise((resolve) => (this.#settle = resolve));
  }

  begin(): void {
    this.#send("begin");
  }

  holds(node: Node): boolean {
    return !this.#counted || this.#awaited.has(this.#plan.services.get(node)!);
  }

  /** A caller must not wait for a service that waits for something outside this restart which is down. */
  review(): void {
    const { services } = this.#plan;
    const lackedBy = (node: Node): Node[] =>
      needsOf(node, (edge) => ordersStart(edge) && !edge.need.isUp && !services.has(edge.need));
    for (const service of this.#awaited) {
      const lacking = lackedBy(service.node);
      if (!lacking.length || service.current.state !== "waiting") continue;
      if ([...reach(lacking, lackedBy).keys()].some(this.#isDown)) this.#giveUpOn(service);
    }
  }

  giveWay(): void {
    if (this.#counted) this.#stopAwaiting("optional", "gaveWay");
  }

  cancel(): void {
    this.#results.required = "failed";
    this.#send("cancel");
  }

  // The chart's actions follow. Each does the work of a state, and answers with an event.

  async stopAll(work: Work): Promise<void> {
    const { services } = this.#plan;
    for (const service of services.values()) service.markRestarting();
    const stop = async (node: Node): Promise<unknown> =>
      work.isCancelled || services.get(node)!.stopForRestart();
    // Services that wait for each other in a cycle have never started, and so need no order.
    const hasStarted = (node: Node): boolean => services.get(node)!.runtime.totals.starts > 0;
    const nodes = [...services.keys()];
    await Promise.all([
      inTurns(new Set(nodes.filter(hasStarted)), "stop", stop),
      ...nodes.filter((node) => !hasStarted(node)).map(stop),
    ]);
    if (this.#control.isDraining) this.cancel();
    else this.#send("done");
  }

  /** Hands the new instances to the graph, which starts each when its needs are up. */
  startAll(work: Work): void {
    const asked = [...this.#plan.roots].flatMap(([root, { callers }]) =>
      callers.length ? root : [],
    );
    const isForOptional = asked.some(({ isOptional }) => isOptional);
    const counts = ({ isOptional }: ManagedService): boolean =>
      isOptional ? isForOptional : asked.length > 0;
    this.#counted = [];
    const starting = this.#renew();
    if (!work.isCancelled) this.#counted = starting.filter(counts);
    for (const service of this.#counted) this.#await(service);
    this.#letUsersStart();
    for (const service of starting) {
      // A listener may have stopped the app.
      if (work.isCancelled) service.skip();
      else service.startWhenDue();
    }
    for (const service of this.#awaited) {
      const { node, runtime } = service;
      const mayBeStuck = runtime.definition.after.length > 0 && node.unmet > 0;
      if (mayBeStuck && explainEndlessWait(node, this.#control.plugins.members))
        this.#giveUpOn(service);
    }
    this.review();
    if (!this.#awaited.size) this.#send("done");
  }

  finish(): void {
    const { roots, services } = this.#plan;
    // One service may crash while another is still starting.
    for (const service of this.#counted ?? [])
      if (service.current.state === "failed" && !service.runtime.restart)
        this.#results[sortOf(service)] = "failed";
    // A drain or a stop has cut it short. Users that came meanwhile stay blocked until the stop skips
    // them, since they would otherwise be reported as stuck.
    for (const service of this.#counted ? [] : services.values()) {
      if (service.runtime.restart !== "stopping") continue;
      service.runtime.announceRestart("ended");
      service.skip();
    }
    const { required, optional } = this.#results;
    const counted = new Set(this.#counted);
    const results = new Map<ManagedService, boolean>();
    for (const root of roots.keys()) {
      const result = root.isOptional && required === "up" ? optional : required;
      if (result !== "gaveWay") results.set(root, result === "up" && counted.has(root));
    }
    this.#awaited.clear();
    this.#settle({ results, failures: [] });
  }

  #send(type: RestartEvent["type"]): void {
    const before = this.#chart.snapshot.value;
    if (before === "done") return;
    this.#chart.send({ type }, () => {
      const state = this.#chart.snapshot.value;
      if (state !== before && state !== "claimed") this.#log.record(state);
    });
  }

  /**
   * Gives each service a new instance, and returns the services that are to start. The others are
   * switched off, or are skipped because something that they need will never be up.
   */
  #renew(): ManagedService[] {
    const { services } = this.#plan;
    const { services: records } = this.#control;
    const withUsersOf = (test: (node: Node) => unknown): Set<Node> =>
      withUsers(
        [...services.keys()].filter(test),
        (edge) => ordersStart(edge) && services.has(edge.user),
      );
    const outerNeeds = (node: Node): Node[] =>
      needsOf(node, (edge) => ordersStart(edge) && !services.has(edge.need));
    const isOff = ({ name }: Node): boolean => records.get(name)?.status.state === "off";

    const off = withUsersOf(
      (node) => services.get(node)!.isDisabled || outerNeeds(node).some(isOff),
    );
    const skipped = withUsersOf(
      (node) => !services.get(node)!.isOptional && outerNeeds(node).some(this.#willNeverBeUp),
    );
    for (const service of services.values()) service.renew();
    for (const [node, service] of services) {
      const { current } = service;
      const type = off.has(node) ? "switchOff" : skipped.has(node) ? "skip" : "switchOn";
      const before = current.state;
      current.send({ type });
      if (current.state === before) service.onChange(current, "state");
    }
    return [...services.values()].filter(({ current }) => current.state === "waiting");
  }

  /** Waits until the new instance is up, or until its first failure. */
  #await(service: ManagedService): void {
    const { current } = service;
    this.#awaited.add(service);
    current.watcher = (failure) => {
      if (current.state === "waiting" || current.state === "starting") return;
      // Only here may it be removed, since a later restart may have put its own in this place.
      current.watcher = undefined;
      if (!this.#awaited.has(service)) return;
      if (failure) this.#log.failure ??= { failed: service, error: failure.error };
      if (!current.hasValue) return this.#giveUpOn(service);
      this.#awaited.delete(service);
      if (!this.#awaited.size) this.#send("done");
    };
  }

  #giveUpOn(service: ManagedService): void {
    this.#stopAwaiting(sortOf(service), "failed");
  }

  /** The result of one sort is known. A required service's failure decides for all callers. */
  #stopAwaiting(sort: "required" | "optional", result: Result): void {
    if (this.#results[sort] === "up") this.#results[sort] = result;
    for (const service of this.#awaited)
      if (sort === "required" || service.isOptional) this.#awaited.delete(service);
    if (!this.#awaited.size) this.#send("done");
  }

  readonly #willNeverBeUp = ({ name, isUp }: Node): boolean =>
    !isUp &&
    ["failed", "skipped", undefined].includes(this.#control.plugins.members.get(name)?.run.phase);

  /** Whether a member that is not up has failed, if only once, or will never come. */
  readonly #isDown = (node: Node): boolean => {
    const status = this.#control.services.get(node.name)?.status;
    if (!status) return this.#willNeverBeUp(node);
    return "error" in status || status.state === "skipped" || status.state === "off";
  };
}

function sortOf({ isOptional }: ManagedService): "required" | "optional" {
  return isOptional ? "optional" : "required";
}
