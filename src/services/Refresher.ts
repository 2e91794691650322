import type { AppControl } from "../app/api/AppControl.js";
import { nextTask } from "../app/base/nextTask.js";
import { soon } from "../app/base/platform.js";
import { reach, separateGroups, withUsers, type Node } from "../app/base/Graph.js";
import type { ManagedService } from "./ManagedService.js";
import { obstacleIn, Refresh, warnNotRefreshed } from "./Refresh.js";

/** A service that may be due for a refresh. */
interface Request {
  readonly service: ManagedService;
  /** The callers of its `refresh`. Without any, it is refreshed only if it is stale. */
  readonly answers: ((refreshed: boolean) => void)[];
  hasWarned?: boolean;
}

/** Decides when an app's services are refreshed. Refreshes that share no service run side by side. */
export class Refresher {
  readonly #control: AppControl;
  readonly #services: ReadonlyMap<string, ManagedService>;
  readonly #requests = new Map<Node, Request>();
  /** The refresh that each service is part of, until that has taken over or has been undone. */
  readonly #claims = new Map<Node, Refresh>();
  /** The removers of the listeners for a drain, which are there while any service is claimed. */
  #drainListeners: (() => void)[] = [];
  #isAwake = false;

  constructor(control: AppControl, services: ReadonlyMap<string, ManagedService>) {
    this.#control = control;
    this.#services = services;
  }

  /** A service's table has changed. It is refreshed if it is still stale when its turn comes. */
  noteChange(service: ManagedService): void {
    if (!this.#requests.has(service.node))
      this.#requests.set(service.node, { service, answers: [] });
    this.wake();
  }

  request(service: ManagedService): Promise<boolean> {
    if (this.#isWindingDown) return Promise.resolve(false);
    this.noteChange(service);
    return new Promise((answer) => this.#requests.get(service.node)!.answers.push(answer));
  }

  /** Looks at the requests in the next task, so that the writes of one task count as one. */
  wake(): void {
    if (this.#isWindingDown) for (const request of this.#requests.values()) this.#decline(request);
    if (this.#isAwake || !this.#requests.size) return;
    this.#isAwake = true;
    nextTask(() => {
      this.#isAwake = false;
      if (this.#isWindingDown) this.wake();
      else if (this.#control.state === "running") this.#serveDue();
    });
  }

  /** The app drains or has given up. */
  readonly windDown = (): void => {
    for (const refresh of new Set(this.#claims.values())) refresh.send("interrupt");
    this.wake();
  };

  get #isWindingDown(): boolean {
    return this.#control.isDraining || this.#control.hasGivenUp;
  }

  #serveDue(): void {
    this.#dropTakenBack();
    const groups = separateGroups(this.#withUsers(this.#dueRoots()));
    // Every service is claimed before any refresh begins, since a new instance may itself use one.
    for (const refresh of groups.map((group) => this.#claim(group))) refresh.send("refresh");
  }

  /** Other changes may have been undone because of one that is now taken back. */
  #dropTakenBack(): void {
    const takenBack = [...this.#requests.values()].filter(
      ({ service, answers }) =>
        !this.#isBusy(service.node) && !service.current.isStale && !answers.length,
    );
    for (const request of takenBack) this.#decline(request);
    for (const node of this.#withUsers(takenBack.map(({ service }) => service.node))) {
      if (this.#at(node).current.isStale) this.noteChange(this.#at(node));
    }
  }

  /** The services whose requests can be served now. The other requests wait, or are declined. */
  #dueRoots(): Node[] {
    const involved = this.#withUsers(this.#requests.keys());
    /** For each service, itself or its nearest user that passes a test. */
    const nearest = (test: (node: Node) => unknown): Map<Node, Node> =>
      reach([...involved].filter(test), ({ needs }) =>
        needs.flatMap(({ kind, need }) => (kind === "needs" && involved.has(need) ? need : [])),
      );
    const busy = nearest((node) => this.#isBusy(node));
    const hindered = nearest((node) => obstacleIn(this.#at(node)));

    return [...this.#requests].flatMap(([root, request]) => {
      const [inUse, obstacle] = [busy.get(root), hindered.get(root)];
      if (inUse) {
        if (inUse !== root) this.#warnIfRetrying(request, this.#at(inUse));
      } else if (obstacle) {
        warnNotRefreshed([request.service], obstacleIn(this.#at(obstacle))!);
        this.#decline(request);
      }
      return inUse || obstacle ? [] : root;
    });
  }

  #warnIfRetrying(request: Request, { current, runner }: ManagedService): void {
    if (current.state !== "retrying" || request.hasWarned) return;
    request.hasWarned = true;
    warnNotRefreshed([request.service], `${runner.describe()} is still retrying its start.`);
  }

  #claim(nodes: Set<Node>): Refresh {
    const requests = [...nodes].flatMap((node) => this.#requests.get(node) ?? []);
    const refresh = new Refresh(this.#control, {
      roots: requests.map(({ service }) => service),
      services: new Map(Array.from(nodes, (node) => [node, this.#at(node)])),
      onSettled: (hasTakenOver) => {
        for (const node of nodes) this.#claims.delete(node);
        if (!this.#claims.size) for (const remove of this.#drainListeners.splice(0)) remove();
        for (const answer of requests.flatMap(({ answers }) => answers)) answer(hasTakenOver);
        this.wake();
      },
    });
    // An app drains when it, or any app that it is mounted in, does.
    for (
      let app: AppControl | undefined = this.#control;
      app && !this.#claims.size;
      app = app.parent
    ) {
      this.#drainListeners.push(app.shutdown.onDrain(() => soon(this.windDown)));
    }
    for (const node of nodes) {
      this.#claims.set(node, refresh);
      this.#requests.delete(node);
    }
    return refresh;
  }

  #decline({ service, answers }: Request): void {
    this.#requests.delete(service.node);
    for (const answer of answers) answer(false);
  }

  /** Some services, and all that have been given the value of one. */
  #withUsers(roots: Iterable<Node>): Set<Node> {
    return withUsers(roots, ({ kind, user }) => {
      const instance = this.#services.get(user.name)?.current;
      return (
        kind === "needs" && !!instance?.needs.size && (instance.hasValue || instance.isPending)
      );
    });
  }

  #isBusy(node: Node): boolean {
    return this.#claims.has(node) || this.#at(node).current.isPending;
  }

  #at({ name }: Node): ManagedService {
    return this.#services.get(name)!;
  }
}
