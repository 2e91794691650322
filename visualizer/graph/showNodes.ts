import type { AppRecord } from "../model/AppRecord.js";
import type { CriticalPath } from "../model/criticalPath.js";
import { isPreparing } from "../model/ServiceLog.js";
import { standingOf, type Standing } from "../model/standingOf.js";
import type { GraphLayout, Rectangle } from "./layOutGraph.js";
import type { GraphNode } from "./pluginGraph.js";

/** A node with its place, and how it stands at one moment. */
export interface ShownNode extends Standing {
  node: GraphNode;
  box: Rectangle;
  /** What another of its instances is doing, such as "#1 finishing", or that it is about to be replaced. */
  beside: string | undefined;
  /** Its place on the critical path, if it is on that and the path is shown. */
  step: number | undefined;
  /** Whether a problem of another affects it. */
  isAffected: boolean;
  isMatch: boolean;
}

export function showNodes(
  app: AppRecord,
  { boxes }: GraphLayout,
  seq: number,
  path: CriticalPath,
  matches: readonly GraphNode[] | undefined,
): ShownNode[] {
  const found = new Set(matches);
  const isRunning = app.stayAt(seq).state === "running";
  const affected = new Set(isRunning ? app.problemsAt(seq).flatMap(({ affects }) => affects) : []);
  const changes = app.refreshes.latestAt(seq).filter(isPreparing);
  const due = new Map(
    changes.flatMap((one) => one.services.map((name) => [name, `to ${one.kind}`])),
  );
  const nodes = Array.from(boxes, ([node, box]): ShownNode => {
    const { plugin, name } = node;
    const standing = standingOf(app, plugin, seq);
    const [other] = app.services.othersAt(name, seq);
    const doing = other && `#${other.instance} ${other.role === "old" ? "finishing" : other.state}`;
    const beside = standing.service && (doing ?? due.get(name));
    return {
      ...standing,
      node,
      box,
      beside,
      tone: beside && standing.status === "up" ? "busy" : standing.tone,
      step: plugin && path.spans.get(plugin),
      isAffected: affected.has(name),
      isMatch: found.has(node),
    };
  });
  if (matches)
    return nodes.map((one) => ({ ...one, tone: one.isMatch ? one.tone : "idle", step: undefined }));
  // In a running app, trouble or a change matters more than how the start went.
  const isCalm = nodes.every(({ tone }) => tone === "good" || tone === "idle");
  return isRunning && !isCalm ? nodes.map((shown) => ({ ...shown, step: undefined })) : nodes;
}
