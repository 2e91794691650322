import { restartMachine } from "../../../machines/restartMachine.js";
import { inTurns, needsOf, ordersStart, withUsers, type Node } from "../../app/base/Graph.js";
import type { ProblemFacts } from "../../app/base/Problems.js";
import { firstFew, SlowWork } from "../../app/base/SlowWork.js";
import type { Work } from "../ChartRunner.js";
import { withLackingNeeds, type ManagedService } from "../ManagedService.js";
import { Change, type ChangePlan } from "./Change.js";

/** Stops some services, and gives them new instances. */
export class Restart extends Change {
  /** The services that are to start. Undefined until the old instances have stopped. */
  #starting: Set<ManagedService> | undefined;
  /** Has `required` or `optional` while a caller waits for a service of that sort. */
  readonly #awaited = new Set<Sort>();
  readonly #results = new Map<Sort, boolean>();
  readonly #slowStart = new SlowWork(this.plan.control, () => this.#describeWait());

  constructor(plan: ChangePlan) {
    super(restartMachine, plan);
    for (const [root, { callers }] of plan.roots)
      if (callers.length) this.#awaited.add(sortOf(root));
  }

  holds({ current, isOptional }: ManagedService): boolean {
    const isAwaited = current.isPending && (!isOptional || this.#awaited.has("optional"));
    return this.state !== "starting" || isAwaited;
  }

  /** Looks whether the callers can be answered. Optional services count only for one who restarted such a service. */
  review(): void {
    if (this.state !== "starting") return;
    for (const sort of this.#awaited) {
      const counted = [...this.#starting!].filter((one) => sort === "optional" || !one.isOptional);
      const hasFailed = withLackingNeeds(counted).some(this.#isDown);
      if (!hasFailed && counted.some(({ runtime }) => runtime.restart)) continue;
      this.#results.set(sort, !hasFailed);
      this.#awaited.delete(sort);
      const failed = counted.find(({ current }) => !current.hasValue && "error" in current.status);
      if (failed) this.plan.log.failure ??= { failed, error: failed.current.status.error };
    }
    if (!this.#awaited.size) this.send("done");
  }

  // The chart's actions follow. Each does the work of a state, and answers with an event.

  async stopAll(work: Work): Promise<void> {
    const { control, services } = this.plan;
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
    this.send(control.isDraining ? "cancel" : "done");
  }

  /** Hands the new instances to the graph, which starts each when its needs are up. */
  startAll(work: Work): void {
    const starting = (this.#starting = new Set(this.plan.services.values()));
    this.#renew();
    for (const service of starting)
      if (service.current.state !== "waiting") starting.delete(service);
    this.letUsersStart();
    for (const service of starting) {
      // A listener may have stopped the app.
      if (work.isCancelled) service.skip();
      else service.startWhenDue();
    }
    for (const service of starting) service.reportIfStuck();
    this.review();
    if (this.state === "starting") this.#slowStart.begin();
  }

  finish(): void {
    const { roots, services } = this.plan;
    this.#slowStart.end();
    // A drain or a stop may have cut it short. Users that came meanwhile stay blocked until the stop
    // skips them, since they would otherwise be reported as stuck.
    if (!this.#starting) for (const service of services.values()) service.cancelRestart();
    const results = new Map<ManagedService, boolean>();
    for (const root of roots.keys())
      results.set(root, !!this.#results.get(sortOf(root)) && this.#starting!.has(root));
    this.settle({ results, failures: [] });
  }

  /** Gives each service a new instance. That waits, is off, or is skipped because a need will never be up. */
  #renew(): void {
    const { everyService, services } = this.plan;
    const withUsersOf = (test: (service: ManagedService) => boolean): Set<Node> =>
      withUsers(
        [...services.values()].filter(test).map(({ node }) => node),
        (edge) => ordersStart(edge) && services.has(edge.user),
      );
    const outerNeeds = ({ node }: ManagedService): Node[] =>
      needsOf(node, (edge) => ordersStart(edge) && !services.has(edge.need));
    const isOff = ({ name }: Node): boolean => everyService.get(name)?.current.state === "off";

    const off = withUsersOf((one) => one.isDisabled || outerNeeds(one).some(isOff));
    const skipped = withUsersOf(
      (one) => !one.isOptional && outerNeeds(one).some(this.#willNeverBeUp),
    );
    for (const service of services.values()) service.renew();
    for (const [node, service] of services) {
      const { current } = service;
      const type = off.has(node) ? "switchOff" : skipped.has(node) ? "skip" : "switchOn";
      const before = current.state;
      current.send({ type });
      if (current.state === before) service.onChange(current, "state");
    }
  }

  /** A plain plugin that was added late has no deadline by default, and no problem of its own. */
  #describeWait(): ProblemFacts | undefined {
    const waiting = [...this.#starting!].filter(({ current }) => current.state === "waiting");
    const plugins = withLackingNeeds(waiting).filter(
      ({ name }) => !this.plan.everyService.has(name),
    );
    if (!plugins.length) return undefined;
    const names = firstFew(plugins.map(({ name }) => `plugin "${name}"`));
    const message = `A restart is waiting for ${names.join("; ")}`;
    return { code: "start.slow", message, affects: waiting.map(({ name }) => name) };
  }

  readonly #willNeverBeUp = ({ name, isUp }: Node): boolean => {
    const phase = this.plan.control.plugins.members.get(name)?.run.phase;
    return !isUp && (phase === undefined || phase === "failed" || phase === "skipped");
  };

  /** Whether a member has failed, if only once, or will never come. */
  readonly #isDown = (node: Node): boolean => {
    const service = this.plan.everyService.get(node.name);
    if (!service) return this.#willNeverBeUp(node);
    return (
      service.isDown || (service.runtime.restart !== "stopping" && !!service.current.tries.failures)
    );
  };
}

type Sort = "required" | "optional";

function sortOf({ isOptional }: ManagedService): Sort {
  return isOptional ? "optional" : "required";
}
