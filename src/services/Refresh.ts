import { diff } from "../../machines/config/diff.js";
import { formatKey } from "../../machines/config/keys.js";
import { REFRESH_WORK, refreshMachine, type RefreshEvent } from "../../machines/refreshMachine.js";
import type { AppControl } from "../app/api/AppControl.js";
import { warn } from "../app/base/platform.js";
import { quoteName } from "../app/lifecycle/describeLocks.js";
import { inTurns, type Node } from "../app/base/Graph.js";
import { maskedError } from "../secrets/maskedError.js";
import { ChartRunner, type Work } from "./ChartRunner.js";
import type { Instance } from "./Instance.js";
import type { ManagedService } from "./ManagedService.js";
import { tableOf } from "./tables.js";

/** A warning names this many of the keys that changed. */
const MAX_KEYS = 5;

export interface Plan {
  /** The services that were asked for, or whose table has changed. */
  roots: readonly ManagedService[];
  /** All that are replaced. */
  services: ReadonlyMap<Node, ManagedService>;
  /** Called when the services are free for another refresh. */
  onSettled(hasTakenOver: boolean): void;
}

/** One refresh of some services. It does what its chart says. */
export class Refresh {
  readonly #control: AppControl;
  readonly #plan: Plan;
  readonly #nodes: ReadonlySet<Node>;
  /** The new instances, and from the takeover on the old ones. */
  readonly #others = new Map<Node, Instance>();
  readonly #chart: ChartRunner<typeof refreshMachine, (typeof REFRESH_WORK)[number]> =
    new ChartRunner(refreshMachine, REFRESH_WORK, this, undefined);
  readonly #letUsersStart: () => void;

  constructor(control: AppControl, plan: Plan) {
    this.#control = control;
    this.#plan = plan;
    this.#nodes = new Set(plan.services.keys());
    this.#letUsersStart = control.plugins.withhold(this.#nodes);
  }

  send(type: RefreshEvent["type"]): void {
    this.#chart.send({ type }, () => {});
  }

  // The chart's actions follow. Each does the work of a state, and answers with an event.

  async startNew(work: Work): Promise<void> {
    await inTurns(this.#nodes, "start", (node) => this.#startOne(node, work));
    this.send("done");
  }

  /** A task may have crashed meanwhile, or a plugin may have been added. */
  check(): void {
    const control = this.#control;
    if (control.isDraining || control.hasGivenUp) return this.send("interrupt");
    const obstacle = [...this.#plan.services.values()].map(obstacleIn).find(Boolean);
    if (obstacle) warnNotRefreshed(this.#plan.roots, obstacle);
    this.send(obstacle ? "failed" : "done");
  }

  /** Makes the new instances current, all before any listener hears of one. */
  takeOver(): void {
    const services = Array.from(this.#others, ([node, instance]) => {
      const service = this.#plan.services.get(node)!;
      this.#others.set(node, service.replaceWith(instance));
      return service;
    });
    for (const service of services) service.onChange(service.current, "takeover");
    this.send("done");
    this.#settle(true);
  }

  async retireOld(): Promise<void> {
    await this.#stopOthers();
    this.send("done");
  }

  async stopNew(): Promise<void> {
    await this.#stopOthers();
    this.#settle(false);
    this.send("done");
  }

  /** Resolves when the new instance is up, and otherwise never. */
  #startOne(node: Node, work: Work): Promise<void> {
    const service = this.#plan.services.get(node)!;
    return new Promise((resolve) => {
      if (work.isCancelled) return;
      const instance = service.newInstance((failure) => {
        if (work.isCancelled) return;
        if (instance.hasValue) resolve();
        else if (failure && instance.state === "failed") this.#fail(service, failure.error);
      });
      this.#others.set(node, instance);
      service.start(instance, this.#others);
    });
  }

  #fail(service: ManagedService, error: unknown): void {
    const why = this.#control.secrets.masker.message(error);
    warnNotRefreshed(
      this.#plan.roots,
      `the new instance of ${service.runner.describe()} failed: ${why}`,
    );
    service.onChange(service.current, "refresh.failed", { kind: "refresh.failed", error });
    this.send("failed");
  }

  async #stopOthers(): Promise<void> {
    const others = this.#others;
    await inTurns(new Set(others.keys()), "stop", (node) =>
      this.#plan.services.get(node)!.retire(others.get(node)!),
    );
    // A new instance remembers its refresh, which must not remember the instance before.
    others.clear();
  }

  #settle(hasTakenOver: boolean): void {
    this.#plan.onSettled(hasTakenOver);
    this.#letUsersStart();
  }
}

/** What keeps a service from being replaced beside its old instance, in masked words, if anything does. */
export function obstacleIn({ current, node, runner }: ManagedService): string | undefined {
  const { control, definition } = runner;
  if (!definition.refreshable) return `${runner.describe()} is not refreshable.`;
  if (!current.isWell) return `${runner.describe()} is ${current.state}.`;
  const { members, blocked } = control.plugins;
  const edge = node.users.find(({ user }) => {
    const member = members.get(user.name);
    return member?.plain && !blocked.has(member);
  });
  const plugin = edge && quoteName(edge.user.name, control.secrets.masker);
  return plugin && `plugin ${plugin} needs ${runner.describe()}.`;
}

/** Warns that some services were not refreshed, with the keys that changed. `why` must be masked. */
export function warnNotRefreshed(roots: readonly ManagedService[], why: string): void {
  const { runner } = roots[0]!;
  const { control } = runner;
  const keys = roots
    .filter(({ current }) => current.isStale)
    .flatMap(({ name, current }) => diff(current.table, tableOf(control, name), [name]))
    .slice(0, MAX_KEYS)
    .map(({ path }) => control.secrets.masker.key(formatKey(path)));
  const what = keys.length
    ? `The change of ${keys.join(", ")} has not reached ${runner.describe()}`
    : `There was no refresh of ${runner.describe()}`;
  warn(maskedError("APPCORE_NOT_REFRESHED", `${what}, because ${why}`, { key: keys[0] }));
}
