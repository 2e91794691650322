import { own } from "../../../machines/config/Table.js";
import { needsOf, reach, type Node } from "../../app/base/Graph.js";
import type { ManagedService } from "../ManagedService.js";
import { Tries } from "../instance/Tries.js";
import { Refresh, type Setback } from "./Refresh.js";
import { warnNotReplaced } from "./refreshRules.js";
import type { Request, RequestQueue } from "./RequestQueue.js";
import { answerAll } from "./restartSteps.js";

/** A try of a refresh that failed or gave way, and whose new instances have been stopped. */
interface UndoneTry {
  refresh: Refresh;
  /** The changes that were tried together. */
  requests: Request[];
  /** All the services that were to be replaced. */
  nodes: Set<Node>;
  setback: Setback;
}

/**
 * Works out which change made a refresh fail, so that it holds back no other. The suspects are the
 * changes of the failed service and of all that it needs. Several suspects are queued again in two
 * batches, until one is left. Returns the pause before the next try of this refresh, if it gets one.
 */
export function blameFailure(queue: RequestQueue, undone: UndoneTry): number | undefined {
  const { refresh, requests, nodes } = undone;
  const { failed, failure } = undone.setback;
  const upstream = reach(failed ? [failed.node] : [], (node) =>
    needsOf(node, ({ kind, need }) => kind === "needs" && nodes.has(need)),
  );
  const suspects = requests.filter(({ service }) => upstream.has(service.node));
  const cleared = requests.filter(({ service }) => !upstream.has(service.node));
  queueAsBatch(queue, cleared);
  if (suspects.length === 1) {
    return handleCulprit(queue, suspects[0]!, refresh, failed!, failure!.error);
  }
  // The failed service's own change is the likeliest cause. Without one, each half is tried alone.
  const index = suspects.findIndex(({ service }) => service === failed);
  const apart = index < 0 ? suspects.splice(suspects.length >> 1) : suspects.splice(index, 1);
  queueAsBatch(queue, suspects);
  queueAsBatch(queue, apart);
  return undefined;
}

/** Answers the callers of the one change that is to blame, warns, and plans its next try. */
function handleCulprit(
  queue: RequestQueue,
  { service, answers, retry }: Request,
  refresh: Refresh,
  failed: ManagedService,
  error: unknown,
): number | undefined {
  const hasCallers = answers.length > 0;
  answerAll(answers, false);
  // No warning is needed if a newer change, or the restart of an outdated user, is about to follow.
  const isSuperseded = queue.refresh.has(service.node) || service.isOutdated;
  if (!retry && (hasCallers || !isSuperseded)) {
    const why = service.runner.control.secrets.masker.message(error);
    warnNotReplaced(
      service,
      "refresh",
      `the new instance of ${failed.runner.describe()} failed: ${why}`,
    );
  }
  // An old value must not stay open for the sake of a user that cannot be replaced beside it.
  if (service.isOutdated) queue.add("restart", service);
  const isInvalid = failed === service && own(error, "code") === "APPCORE_INVALID_CONFIG";
  if (isInvalid || isSuperseded || !service.current.isStale) return undefined;
  const tries = retry?.tries ?? new Tries(Infinity);
  tries.noteFailure(failed.runner, error);
  if (tries.isOver) return undefined;
  queue.add("refresh", service).retry = { refresh, tries, failed };
  return tries.pause;
}

/** Queues requests again, to be tried together and apart from any others. */
function queueAsBatch(queue: RequestQueue, requests: Request[]): void {
  const batch = {};
  for (const { service, answers, retry } of requests) {
    const hasNewerChange = queue.refresh.has(service.node);
    const request = queue.add("refresh", service);
    request.answers.push(...answers);
    request.batch = batch;
    if (retry && !hasNewerChange) {
      request.retry = { ...retry, refresh: new Refresh(service.runner.control) };
    }
  }
}
