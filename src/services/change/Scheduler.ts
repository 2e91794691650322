import type { AppControl } from "../../app/api/AppControl.js";
import type { Node } from "../../app/base/Graph.js";
import type { Entry } from "../../app/base/Journal.js";
import { nextTask } from "../../app/base/nextTask.js";
import { soon } from "../../app/base/platform.js";
import { quoteName } from "../../app/lifecycle/describeLocks.js";
import type { ManagedService } from "../ManagedService.js";
import { ChangeLog, type Change, type Outcome } from "./Change.js";
import { driftOf } from "./drift.js";
import { PendingChange, type Try } from "./PendingChange.js";
import { mayTakeOver, plan } from "./plan.js";
import type { Kind, Obstacle, Standing, StandingOf, Step } from "./plan.js";
import { Refresh } from "./Refresh.js";
import { Restart } from "./Restart.js";

const namesOf = (nodes: Iterable<Node>): string[] => Array.from(nodes, ({ name }) => name);

/**
 * Keeps an app's services working toward what is asked of them. A change is pending for as long as
 * its service has drifted, and is planned again whenever any service changes.
 */
export class Scheduler {
  readonly #control: AppControl;
  readonly #services: ReadonlyMap<string, ManagedService>;
  readonly #pending = new Map<Node, PendingChange>();
  /** The refreshes and restarts under way. Those that share no service run side by side. */
  readonly #changes = new Set<Change>();
  readonly #claims = new Map<Node, Change>();
  /** The members whose users may have drifted since the last plan. */
  readonly #moved = new Set<Node>();
  /** The removers of the listeners for a drain, which are there while anything is pending. */
  readonly #drainListeners: (() => void)[] = [];
  #isPlanDue = false;

  constructor(control: AppControl, services: ReadonlyMap<string, ManagedService>) {
    this.#control = control;
    this.#services = services;
  }

  /** Something about a service has changed. It may have drifted, or no longer be in another's way. */
  note(service: ManagedService): void {
    if (this.#isWindingDown) return;
    this.#noteDrift(service);
    this.wake();
  }

  /** A member has come up, gone off or been replaced, so its users may have drifted. */
  noteMoved(node: Node): void {
    if (!node.users.length || this.#control.state !== "running") return;
    this.#moved.add(node);
    this.wake();
  }

  request(kind: Kind, service: ManagedService): Promise<boolean> {
    return new Promise((answer) => {
      this.#pendingOf(service).callers[kind].push(answer);
      this.wake();
    });
  }

  /** Plans in the next task, so that the writes of one task count as one. */
  wake(): void {
    if (this.#isWindingDown) return this.windDown();
    this.#listenForDrain(this.#pending.size > 0);
    if (this.#isPlanDue || !(this.#pending.size + this.#moved.size)) return;
    this.#isPlanDue = true;
    nextTask(() => {
      this.#isPlanDue = false;
      const { checked } = this.#control.config;
      if (this.#isWindingDown) this.windDown();
      // A write shows before an async schema has passed it, and no service may start on it then.
      else if (checked) void checked.then(() => this.wake());
      else if (this.#control.state === "running") this.#planAndAct();
    });
  }

  /** An app that drains or has given up replaces no service. */
  readonly windDown = (): void => {
    const pending = [...this.#pending.values()];
    this.#pending.clear();
    this.#moved.clear();
    this.#listenForDrain(false);
    for (const change of this.#changes) change.send("cancel");
    for (const one of pending) one.drop();
  };

  get #isWindingDown(): boolean {
    return this.#control.hasGivenUp || this.#control.isDraining;
  }

  #noteDrift(service: ManagedService | undefined): void {
    if (service && !this.#pending.has(service.node) && driftOf(service).length)
      this.#pendingOf(service);
  }

  #pendingOf(service: ManagedService): PendingChange {
    const pending = this.#pending.get(service.node) ?? new PendingChange(service, this.#wakeFor);
    this.#pending.set(service.node, pending);
    return pending;
  }

  readonly #wakeFor = (failed?: ManagedService): void => {
    if (failed) for (const pending of this.#pending.values()) pending.resumeIfFailedIn(failed);
    this.wake();
  };

  #planAndAct(): void {
    for (const change of this.#changes) change.review();
    this.#reviewPending();
    // An observer may have stopped the app, here and at each later step.
    if (this.#isWindingDown) return this.windDown();
    const wishes = Array.from(this.#pending.values(), ({ wish }) => wish);
    const steps = plan(wishes, this.#standings());
    // Every service is claimed before any work begins, since a new instance may itself use a service.
    const changes = steps.flatMap((step) => ("roots" in step ? this.#claim(step) : []));
    for (const step of steps) if ("node" in step) this.#takeSmallStep(step);
    for (const change of changes) change.send(this.#isWindingDown ? "cancel" : "begin");
    this.#listenForDrain(this.#pending.size > 0);
  }

  /** Finds the users that have drifted, and forgets the changes that are no longer pending. */
  #reviewPending(): void {
    const users = new Set([...this.#moved].flatMap((node) => node.users.map(({ user }) => user)));
    this.#moved.clear();
    for (const { name } of users) this.#noteDrift(this.#services.get(name));
    for (const [node, pending] of this.#pending)
      if (!pending.review() && this.#pending.delete(node)) pending.drop();
  }

  /** Gives the services of a step to a new refresh or restart. */
  #claim({ do: kind, nodes, roots: rootNodes }: Extract<Step, { roots: unknown }>): Change[] {
    if (this.#isWindingDown) return [];
    const control = this.#control;
    const everyService = this.#services;
    const services = new Map(Array.from(nodes, (node) => [node, everyService.get(node.name)!]));
    const tried = rootNodes.map((node) => this.#pending.get(node)!);
    const roots = new Map(tried.map((one) => [one.service, one.beginTry(kind)]));
    const earlier = tried.flatMap(({ service, log }) =>
      log && kind === "refresh" && !roots.get(service)!.keepsTable ? log : [],
    );
    const about = { kind, roots: namesOf(rootNodes), services: namesOf(nodes) };
    const log = new ChangeLog(control, about, earlier);
    const plan = { control, everyService, roots, services, log };
    const change =
      kind === "restart"
        ? new Restart(plan)
        : new Refresh(plan, (incoming) => mayTakeOver(incoming, this.#standings()));
    this.#changes.add(change);
    for (const node of nodes) this.#claims.set(node, change);
    void change.outcome.then((outcome) => {
      this.#changes.delete(change);
      for (const node of nodes) if (this.#claims.get(node) === change) this.#claims.delete(node);
      this.#takeOutcome(outcome, roots, log);
    });
    for (const merged of earlier) merged.record("done");
    return [change];
  }

  #takeSmallStep(step: Extract<Step, { node: unknown }>): void {
    const pending = this.#pending.get(step.node);
    const change = this.#claims.get(step.node);
    if (step.do === "checkTable") void pending?.checkTable();
    if (step.do === "giveWay" && change instanceof Refresh) change.giveWay();
    if (step.do === "decline")
      pending?.holdUp(this.#describe(step.obstacle), step.kind, step.isRestartedInstead);
  }

  /**
   * Works out which change made a refresh fail, so that it holds back no other. Several suspects are
   * tried again in two batches, until one is left.
   */
  #takeOutcome(outcome: Outcome, tries: ReadonlyMap<ManagedService, Try>, log: ChangeLog): void {
    const open = new Map(tries);
    let openLog = log.failure && log;
    if (openLog) this.#setApart(tries.keys());
    for (const failure of outcome.failures.toReversed()) {
      if (this.#isWindingDown) break;
      const { failed, suspects } = failure;
      if (suspects.length === 1) {
        const culprit = open.get(suspects[0]!)!;
        culprit.pending.failTry(culprit, failure, openLog);
        open.delete(suspects[0]!);
        openLog = undefined;
        continue;
      }
      // The failed service's own change is the likeliest cause. Without one, each half is tried alone.
      const half = suspects[0] === failed ? 1 : suspects.length >> 1;
      this.#setApart(suspects.slice(0, half));
      this.#setApart(suspects.slice(half));
    }
    openLog?.record("done");
    for (const [service, ended] of open) ended.pending.endTry(ended, outcome.results.get(service));
    if (this.#isWindingDown) for (const { pending } of tries.values()) pending.drop();
    this.wake();
  }

  /** These changes are tried together next, and apart from any others. */
  #setApart(services: Iterable<ManagedService>): void {
    const batch = {};
    for (const { node } of services) {
      const pending = this.#pending.get(node);
      if (pending) pending.batch = batch;
    }
  }

  /** Returns a reader that looks at each service only once. */
  #standings(): StandingOf {
    const known = new Map<Node, Standing>();
    return (node) => {
      const service = known.has(node) ? undefined : this.#services.get(node.name);
      if (service) known.set(node, this.#standingOf(service));
      return known.get(node);
    };
  }

  #standingOf(service: ManagedService): Standing {
    const { node, current, runtime } = service;
    const { plugins } = this.#control;
    const byPlugin = node.users.find(({ user }) => {
      const member = plugins.members.get(user.name);
      return member?.plain && !plugins.blocked.has(member);
    });
    return {
      isOptional: service.isOptional,
      isRefreshable: runtime.definition.refreshable,
      hasSchema: runtime.definition.schema !== undefined,
      state: current.state,
      hasValue: current.hasValue,
      usesNeeds: current.needs.size > 0,
      hasFailedAttempt: current.tries.failures > 0,
      restart: runtime.restart,
      isClaimed: this.#claims.get(node)?.holds(service) ?? false,
      plugin: byPlugin?.user.name,
    };
  }

  /** An obstacle as a masked clause. */
  #describe({ node, why }: Obstacle): string {
    const service = this.#services.get(node.name)!;
    const subject = service.runtime.describe();
    switch (why) {
      case "switchedOff":
        return "it is switched off";
      case "notRefreshable":
        return `${subject} is not refreshable`;
      case "notRunning":
        return `${subject} is ${service.current.state}`;
      case "retrying":
        return `${subject} is still retrying its start`;
      case "neededByPlugin": {
        const { plugin = "" } = this.#standingOf(service);
        return `plugin ${quoteName(plugin, this.#control.secrets.masker)} needs ${subject}`;
      }
    }
  }

  /** An app drains when it, or any app that it is mounted in, does. */
  #listenForDrain(isNeeded: boolean): void {
    if (!isNeeded) for (const remove of this.#drainListeners.splice(0)) remove();
    if (!isNeeded || this.#drainListeners.length) return;
    const onEntry = ({ event }: Entry): unknown =>
      event.type === "transition" && event.to === "draining" && soon(this.windDown);
    for (let app: AppControl | undefined = this.#control; app; app = app.parent)
      this.#drainListeners.push(app.journal.subscribe(onEntry));
  }
}
