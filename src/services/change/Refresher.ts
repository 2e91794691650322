import type { AppControl } from "../../app/api/AppControl.js";
import {
  needsOf,
  ordersStart,
  reach,
  separateGroups,
  withUsers,
  type Edge,
  type Node,
} from "../../app/base/Graph.js";
import { nextTask } from "../../app/base/nextTask.js";
import { soon } from "../../app/base/platform.js";
import { blameFailure } from "./blame.js";
import type { ManagedService } from "../ManagedService.js";
import { Refresh } from "./Refresh.js";
import {
  acceptsNewTable,
  isRefreshedWith,
  isWindingDown,
  obstacleToRefresh,
  obstacleToRestart,
  warnNotReplaced,
} from "./refreshRules.js";
import { RequestQueue, type Kind, type Request } from "./RequestQueue.js";
import { answerAll } from "./restartSteps.js";

/**
 * Keeps an app's services working toward what their config says. It decides when each is refreshed or
 * restarted, and with whom. Refreshes and restarts that share no service run side by side.
 */
export class Refresher {
  readonly #control: AppControl;
  readonly #services: ReadonlyMap<string, ManagedService>;
  readonly #requests = new RequestQueue();
  /** The refresh or restart that is replacing each service now. No other may take that service meanwhile. */
  readonly #claims = new Map<Node, Refresh>();
  /** The refreshes whose pause has ended since the requests were last looked at. */
  readonly #resumed = new Set<Refresh>();
  /** The removers of the listeners for a drain, which are there while anything is asked for or claimed. */
  #drainListeners: (() => void)[] = [];
  #isCheckScheduled = false;

  constructor(control: AppControl, services: ReadonlyMap<string, ManagedService>) {
    this.#control = control;
    this.#services = services;
  }

  /** A service's table has changed, or something else that it runs on. The retries of its last change end. */
  noteChange(service: ManagedService): void {
    const request = this.#requests.add("refresh", service);
    const { retry } = request;
    request.retry = undefined;
    request.hasWarned = false;
    retry?.refresh.send("cancel");
    this.wake();
  }

  /** A service's state has changed, so a request may be due now. For a claimed one, its release does the waking. */
  noteState({ node }: ManagedService): void {
    if (!this.#claims.has(node)) this.wake();
  }

  request(kind: Kind, service: ManagedService): Promise<boolean> {
    return new Promise((answer) => {
      const request = this.#requests.add(kind, service);
      request.answers.push(answer);
      request.retry?.refresh.send("due");
      this.wake();
    });
  }

  /** Looks at the requests in the next task, so that the writes of one task count as one. */
  wake(): void {
    const requests = this.#requests;
    if (isWindingDown(this.#control)) requests.dropAll();
    this.#listenForDrain(requests.size + this.#claims.size > 0);
    if (this.#isCheckScheduled || !requests.size) return;
    this.#isCheckScheduled = true;
    nextTask(() => {
      this.#isCheckScheduled = false;
      if (isWindingDown(this.#control)) this.wake();
      else if (this.#control.state === "running") this.#beginDueWork();
    });
  }

  /** The app drains or has given up. */
  readonly windDown = (): void => {
    for (const refresh of new Set(this.#claims.values())) refresh.send("cancel");
    this.wake();
  };

  #beginDueWork(): void {
    this.#reviewRequests();
    this.#resumeRelatedRetries();
    // Every service is claimed before any work begins, since a new instance may itself use a service.
    const restarts = this.#claimRestarts();
    const refreshes = this.#claimRefreshes();
    for (const refresh of restarts) refresh.send("restart");
    for (const refresh of refreshes) refresh.send("refresh");
  }

  /** Drops the requests that are no longer needed, and turns those that no refresh can serve into restarts. */
  #reviewRequests(): void {
    for (const request of this.#requests.refresh.values()) {
      const { service, answers } = request;
      const { node, needsRestart } = service;
      // The service may be in a restart. If that succeeds, a refresh is enough for this change.
      if (this.#claims.has(node) && !service.isOptional) continue;
      const isNeeded = answers.length || service.current.isStale || service.isOutdated;
      if (needsRestart) this.#requests.add("restart", service);
      // An instance that is on its way up may turn out to be stale.
      const mayBeNeededLater =
        this.#claims.has(node) || (this.#isBusy(node) && service.current.tableChanged);
      if (needsRestart || !(isNeeded || mayBeNeededLater)) this.#requests.drop("refresh", request);
    }
    for (const request of this.#requests.restart.values()) {
      const { service, answers } = request;
      if (answers.length && service.shouldBeOff) {
        warnNotReplaced(service, "restart", "it is switched off.");
        answerAll(answers, false);
      }
      const { needsRestart, isOutdated, isOptional, current } = service;
      if (answers.length || needsRestart || isOutdated || (isOptional && current.isStale)) continue;
      this.#requests.drop("restart", request);
      if (current.isStale) this.#requests.add("refresh", service);
    }
  }

  /** Claims the services of each restart that can begin now. Returns one `Refresh` for each separate group. */
  #claimRestarts(): Refresh[] {
    const requests = this.#requests.restart;
    const follows = (edge: Edge): boolean => {
      const isBound =
        edge.kind === "needs" ||
        edge.kind === "follows" ||
        (edge.kind === "after" && this.#serviceOf(edge.need).isOptional);
      return isBound && this.#services.has(edge.user.name);
    };
    const rootsOf = new Map(
      Array.from(requests.values(), (request) => [request, this.#withNeedsThatAreDown(request)]),
    );
    const nearest = this.#nearestUserFinder([...rootsOf.values()].flat(), follows);
    const claimed = nearest((node) => this.#claims.has(node));
    const obstacles = nearest((node) => obstacleToRestart(this.#serviceOf(node)));

    const due = [...rootsOf].flatMap(([request, roots]) => {
      const [inUse, obstacle] = [claimed, obstacles].map((found) =>
        roots.map((root) => found.get(root)).find(Boolean),
      );
      if (obstacle) {
        warnNotReplaced(request.service, "restart", obstacleToRestart(this.#serviceOf(obstacle))!);
        this.#requests.drop("restart", request);
      } else if (
        inUse &&
        this.#serviceOf(inUse).isOptional &&
        (!request.service.isOptional || request.service.needsRestart)
      ) {
        // Replacing an optional service must delay neither a required one nor a switching off.
        this.#claims.get(inUse)?.giveWayTo();
      }
      return inUse || obstacle ? [] : roots;
    });
    return separateGroups(withUsers(due, follows), ordersStart).map((group) =>
      this.#claim("restart", group, this.#requests.among("restart", group)),
    );
  }

  /** The same for refreshes. Of the requests that share a service, only one batch is taken at a time. */
  #claimRefreshes(): Refresh[] {
    const follows = this.#isRefreshedAlong;
    const requests = [...this.#requests.refresh.values()].filter(
      ({ retry }) => !retry?.refresh.isPausing,
    );
    const nearest = this.#nearestUserFinder(
      requests.map(({ service }) => service.node),
      follows,
    );
    const busy = nearest((node) => this.#isBusy(node) || this.#requests.restart.has(node));
    const obstacles = nearest((node) => obstacleToRefresh(this.#serviceOf(node)));

    const due = new Set(
      requests.filter((request) => {
        const { node } = request.service;
        const [inUse, obstacle] = [busy.get(node), obstacles.get(node)];
        if (inUse && inUse !== node) this.#warnIfRetrying(request, this.#serviceOf(inUse));
        if (obstacle && !inUse) this.#restartOrDecline(request, this.#serviceOf(obstacle));
        return !inUse && !obstacle;
      }),
    );
    const groupsOf = (some: Iterable<Request>): Set<Node>[] =>
      separateGroups(
        withUsers(
          Array.from(some, ({ service }) => service.node),
          follows,
        ),
        follows,
      );
    const groups = groupsOf(due);
    const chosen = new Set(
      groups.flatMap((group) => {
        const candidates = this.#requests
          .among("refresh", group)
          .filter((request) => due.has(request));
        return candidates.filter(({ batch }) => batch === candidates[0]!.batch);
      }),
    );
    // Leaving out a batch may split its group.
    return (chosen.size === due.size ? groups : groupsOf(chosen)).map((group) =>
      this.#claim(
        "refresh",
        group,
        this.#requests.among("refresh", group).filter((request) => chosen.has(request)),
      ),
    );
  }

  /**
   * Returns a search through `roots` and all their users. Given a test, it maps each service to itself
   * if it passes, and otherwise to its nearest user that does. A service with neither is left out.
   */
  #nearestUserFinder(
    roots: Node[],
    follows: (edge: Edge) => boolean,
  ): (test: (node: Node) => unknown) => Map<Node, Node> {
    const involved = withUsers(roots, follows);
    const isInvolved = (edge: Edge): boolean => involved.has(edge.need) && follows(edge);
    return (test) => reach([...involved].filter(test), (node) => needsOf(node, isInvolved));
  }

  /** A service that was skipped can start only if what it lacks is started again too. */
  #withNeedsThatAreDown({ service, answers }: Request): Node[] {
    if (!answers.length || service.current.hasValue) return [service.node];
    const isDown = (edge: Edge): boolean =>
      ordersStart(edge) && this.#services.get(edge.need.name)?.current.hasValue === false;
    return [...reach([service.node], (node) => needsOf(node, isDown)).keys()];
  }

  #warnIfRetrying(request: Request, { current, runner }: ManagedService): void {
    if (current.state !== "retrying" || request.hasWarned) return;
    request.hasWarned = true;
    warnNotReplaced(
      request.service,
      "refresh",
      `${runner.describe()} is still retrying its start.`,
    );
  }

  /** `obstacle` forbids a refresh. The service is restarted instead where that is allowed. */
  #restartOrDecline(request: Request, obstacle: ManagedService): void {
    const { service, answers } = request;
    const followsTable =
      service.isOptional && service.runner.definition.schema && service.current.isStale;
    const restarts = followsTable || service.isOutdated;
    if (answers.length || !(restarts || request.hasWarned))
      warnNotReplaced(service, "refresh", obstacleToRefresh(obstacle)!);
    request.hasWarned = true;
    answerAll(answers, false);
    // A restart may yet mend the service that is in the way, and then the change can land.
    if (!restarts && obstacle.current.state === "failed") return;
    this.#requests.drop("refresh", request);
    if (!restarts) return;
    const restart = (): void => {
      this.#requests.add("restart", service);
      this.wake();
    };
    if (service.isOutdated) restart();
    else void acceptsNewTable(service).then((isValid) => isValid && restart());
  }

  /** Takes `requests` off the queue, and gives their services and users, the `nodes`, to one `Refresh`. */
  #claim(kind: Kind, nodes: Set<Node>, requests: Request[]): Refresh {
    // A change that is tried again keeps its chart.
    const [refresh = new Refresh(this.#control), ...merged] = requests.flatMap(
      ({ retry }) => retry?.refresh ?? [],
    );
    for (const other of merged) other.send("cancel");
    for (const { service } of requests) this.#requests[kind].delete(service.node);
    for (const node of nodes) this.#claims.set(node, refresh);
    refresh.adopt({
      kind,
      roots: new Map(requests.map(({ service, answers }) => [service, answers])),
      services: new Map(Array.from(nodes, (node) => [node, this.#serviceOf(node)])),
      release: (freed) => {
        for (const node of freed) if (this.#claims.get(node) === refresh) this.#claims.delete(node);
        this.wake();
      },
      mayTakeOver: () => this.#mayTakeOver(nodes),
      onReplaced: () => this.#noteUsersLeftOut(nodes),
      onUndone: (setback) => {
        if (!isWindingDown(this.#control) && (setback.failed || setback.gaveWay)) {
          return blameFailure(this.#requests, { refresh, requests, nodes, setback });
        }
        for (const { answers } of requests) answerAll(answers, false);
        return undefined;
      },
      onDue: () => {
        this.#resumed.add(refresh);
        this.wake();
      },
    });
    return refresh;
  }

  /** Since a refresh was planned, a task may have crashed, or a plugin or another user may have started. */
  #mayTakeOver(nodes: Set<Node>): boolean {
    const isLeftOut = (edge: Edge): boolean =>
      !nodes.has(edge.user) &&
      this.#isRefreshedAlong(edge) &&
      !this.#serviceOf(edge.user).isOptional;
    return [...nodes].every(
      (node) => !obstacleToRefresh(this.#serviceOf(node)) && !node.users.some(isLeftOut),
    );
  }

  readonly #isRefreshedAlong = ({ kind, user, need }: Edge): boolean =>
    kind === "needs" &&
    this.#services.has(user.name) &&
    isRefreshedWith(this.#serviceOf(user), this.#serviceOf(need));

  /** Users that a refresh could not take along, or that came in the middle of a restart, must follow. */
  #noteUsersLeftOut(replaced: Set<Node>): void {
    const others = new Set([...replaced].flatMap(({ users }) => users.map(({ user }) => user)));
    for (const node of others) {
      const user = replaced.has(node) ? undefined : this.#services.get(node.name);
      if (user?.isOutdated || user?.needsRestart) this.noteChange(user);
    }
  }

  /** Changes that failed in the same service may work only together, so they are tried together again. */
  #resumeRelatedRetries(): void {
    const retries = [...this.#requests.refresh.values()].flatMap(({ retry }) => retry ?? []);
    const resumed = retries.filter(({ refresh }) => this.#resumed.has(refresh));
    const failedIn = new Set(resumed.map(({ failed }) => failed));
    for (const { refresh, failed } of retries) if (failedIn.has(failed)) refresh.send("due");
    this.#resumed.clear();
  }

  /** An app drains when it, or any app that it is mounted in, does. */
  #listenForDrain(isNeeded: boolean): void {
    if (!isNeeded) for (const remove of this.#drainListeners.splice(0)) remove();
    if (!isNeeded || this.#drainListeners.length) return;
    for (let app: AppControl | undefined = this.#control; app; app = app.parent) {
      this.#drainListeners.push(app.shutdown.onDrain(() => soon(this.windDown)));
    }
  }

  /** Whether a refresh must wait for this service. It does not wait for one that may retry without end. */
  #isBusy(node: Node): boolean {
    const { current, mayStartAgain } = this.#serviceOf(node);
    return (
      this.#claims.has(node) ||
      current.state === "starting" ||
      (current.isPending && !mayStartAgain)
    );
  }

  #serviceOf({ name }: Node): ManagedService {
    return this.#services.get(name)!;
  }
}
