import type { Node } from "../../app/base/Graph.js";
import type { ManagedService } from "../ManagedService.js";
import type { Tries } from "../instance/Tries.js";
import type { Plan, Refresh } from "./Refresh.js";
import { answerAll, type Answer } from "./restartSteps.js";

export type Kind = Plan["kind"];

/** A service that may be due for a refresh or a restart. */
export interface Request {
  readonly service: ManagedService;
  /** One for each caller. Without any, the request is dropped once the service is as its config asks. */
  answers: Answer[];
  hasWarned?: boolean;
  /**
   * Set after a failure that any of several changes may have caused. Requests are then tried together
   * only if they have the same object here.
   */
  batch?: object | undefined;
  /** Set once this change has failed when tried alone. `failed` is the service whose new instance failed. */
  retry?: { refresh: Refresh; tries: Tries; failed: ManagedService } | undefined;
}

/** The refreshes and restarts that have not begun. A service has at most one request of each kind. */
export class RequestQueue {
  readonly restart = new Map<Node, Request>();
  readonly refresh = new Map<Node, Request>();

  get size(): number {
    return this.restart.size + this.refresh.size;
  }

  /** Returns the service's request of this kind, which is added if there is none yet. */
  add(kind: Kind, service: ManagedService): Request {
    const requests = this[kind];
    if (!requests.has(service.node)) requests.set(service.node, { service, answers: [] });
    return requests.get(service.node)!;
  }

  /** The requests of some services. */
  among(kind: Kind, nodes: Set<Node>): Request[] {
    return [...nodes].flatMap((node) => this[kind].get(node) ?? []);
  }

  /** Removes a request, cancels its next try, and answers its callers with false. */
  drop(kind: Kind, { service, answers, retry }: Request): void {
    this[kind].delete(service.node);
    retry?.refresh.send("cancel");
    answerAll(answers, false);
  }

  dropAll(): void {
    for (const request of this.restart.values()) this.drop("restart", request);
    for (const request of this.refresh.values()) this.drop("refresh", request);
  }
}
