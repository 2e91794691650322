import type { AppControl } from "../app/api/AppControl.js";
import { nextTask } from "../app/base/nextTask.js";
import { soon } from "../app/base/platform.js";
import { Refresh, type Refreshable } from "./Refresh.js";
import { findObstacle, warnNotRefreshed } from "./refreshObstacles.js";

/** A service that may be due for a refresh. */
interface Request {
  readonly service: Refreshable;
  /** The callers of its `refresh`. Without any, it is refreshed only if it is stale. */
  readonly answers: ((refreshed: boolean) => void)[];
  hasWarned?: boolean;
}

/** Requests that are served by one refresh, and all the services that it replaces. */
interface Batch {
  readonly requests: Request[];
  readonly services: Set<Refreshable>;
}

/** Decides when an app's services are refreshed. Refreshes that share no service run side by side. */
export class Refresher {
  readonly #control: AppControl;
  readonly #requests = new Map<Refreshable, Request>();
  readonly #starting = new Set<Refresh>();
  #isAwake = false;

  constructor(control: AppControl) {
    this.#control = control;
  }

  /** A service's table has changed. It is refreshed if it is still stale when its turn comes. */
  noteChange(service: Refreshable): void {
    if (!this.#requests.has(service)) this.#requests.set(service, { service, answers: [] });
    this.wake();
  }

  request(service: Refreshable): Promise<boolean> {
    if (this.#isWindingDown) return Promise.resolve(false);
    this.noteChange(service);
    return new Promise((answer) => this.#requests.get(service)!.answers.push(answer));
  }

  /** Looks at the requests in the next task, so that the writes of one task count as one. */
  wake(): void {
    if (this.#isWindingDown) for (const request of this.#requests.values()) this.#decline(request);
    if (this.#isAwake || !this.#requests.size) return;
    this.#isAwake = true;
    nextTask(() => {
      this.#isAwake = false;
      if (this.#isWindingDown) this.wake();
      else if (this.#control.state === "running") this.#dueBatches().forEach(this.#serve);
    });
  }

  /** The app drains or has given up. */
  windDown(): void {
    for (const refresh of this.#starting) void refresh.undo();
    this.wake();
  }

  get #isWindingDown(): boolean {
    return this.#control.isDraining || this.#control.abort.reason !== undefined;
  }

  /** Takes the requests that can be served now. Those that share a service go into one batch. */
  #dueBatches(): Set<Batch> {
    const batchOf = new Map<Refreshable, Batch>();
    for (const request of this.#requests.values()) {
      const services = withDependents(request.service);
      if (!this.#takeIfDue(request, services)) continue;
      const batch: Batch = { requests: [request], services };
      for (const other of new Set(Array.from(services, (service) => batchOf.get(service)))) {
        batch.requests.unshift(...(other?.requests ?? []));
        for (const service of other?.services ?? []) services.add(service);
      }
      for (const service of services) batchOf.set(service, batch);
    }
    return new Set(batchOf.values());
  }

  /** Takes a request off the list if it can be served now. Otherwise it waits, or is declined. */
  #takeIfDue(request: Request, services: Set<Refreshable>): boolean {
    const { service: root, answers } = request;
    if (root.current.isPending || root.refreshing) return false;
    if (!root.current.isStale && !answers.length) {
      // The change was taken back. Other changes may have been undone because of it.
      for (const service of services) if (service.current.isStale) this.noteChange(service);
      this.#decline(request);
      return false;
    }

    const busy = [...services].find(({ current, refreshing }) => current.isPending || refreshing);
    if (busy?.current.state === "retrying" && !request.hasWarned) {
      request.hasWarned = true;
      warnNotRefreshed(this.#control, [root], `${busy.describe()} is still retrying its start.`);
    }
    if (busy) return false;

    const obstacle = findObstacle(this.#control, services);
    if (!obstacle) return this.#requests.delete(root);
    warnNotRefreshed(this.#control, [root], obstacle);
    this.#decline(request);
    return false;
  }

  #decline({ service, answers }: Request): void {
    this.#requests.delete(service);
    for (const answer of answers) answer(false);
  }

  readonly #serve = (batch: Batch): void => {
    // Every batch is marked before any begins, since a new instance may itself use a service.
    const done = Promise.resolve().then(async () => {
      const refreshed = !this.#isWindingDown && (await this.#run(batch));
      for (const service of batch.services) service.refreshing = undefined;
      for (const answer of batch.requests.flatMap(({ answers }) => answers)) answer(refreshed);
      this.wake();
    });
    for (const service of batch.services) service.refreshing = done;
  };

  async #run({ requests, services }: Batch): Promise<boolean> {
    const control = this.#control;
    const roots = requests.map(({ service }) => service);
    const refresh = new Refresh(control, services);
    const stopListening = this.#undoAtDrain(refresh);
    this.#starting.add(refresh);
    const outcome = await refresh.start();
    this.#starting.delete(refresh);
    stopListening();

    if (typeof outcome === "object") {
      const { service, error } = outcome;
      const why = control.secrets.masker.message(error);
      warnNotRefreshed(control, roots, `the new instance of ${service.describe()} failed: ${why}`);
      service.onChange(service.current, "refresh.failed", { error });
    } else if (!this.#isWindingDown) {
      // A task may have crashed meanwhile, or a plugin may have been added.
      const obstacle = findObstacle(control, services);
      if (!obstacle) {
        refresh.takeOver();
        return true;
      }
      warnNotRefreshed(control, roots, obstacle);
    }
    await refresh.undo();
    return false;
  }

  /** An app drains when it, or any app that it is mounted in, does. Returns the remover. */
  #undoAtDrain(refresh: Refresh): () => void {
    const removers: (() => void)[] = [];
    for (let app: AppControl | undefined = this.#control; app; app = app.parent) {
      removers.push(app.shutdown.onDrain(() => soon(() => refresh.undo())));
    }
    return () => removers.forEach((remove) => remove());
  }
}

/** A service and all that use its value, or are about to. A service that never came up is left out. */
function withDependents(root: Refreshable): Set<Refreshable> {
  const services = new Set([root]);
  for (const { dependents } of services) {
    for (const service of dependents) {
      if (service.current.hasValue || service.current.isPending) services.add(service);
    }
  }
  return services;
}
