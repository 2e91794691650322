import type { AppRecord } from "../model/AppRecord.js";
import type { CriticalPath } from "../model/criticalPath.js";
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
  /** Undefined without a search. */
  isMatch: boolean | undefined;
}

export function showNodes(
  app: AppRecord,
  { boxes }: GraphLayout,
  seq: number,
  path: CriticalPath,
  matches: readonly GraphNode[] | undefined,
): ShownNode[] {
  const found = matches && new Set(matches);
  const isRunning = app.stayAt(seq).state === "running";
  const affected = new Set(isRunning ? app.problemsAt(seq).flatMap(({ affects }) => affects) : []);
  const due = new Map(
    app.refreshes.latestAt(seq).flatMap(({ kind, state, services }) => {
      const isComing = state === (kind === "refresh" ? "starting" : "stopping");
      return isComing ? services.map((name) => [name, `to ${kind}`] as const) : [];
    }),
  );
  const nodes = Array.from(boxes, ([node, box]): ShownNode => {
    const { plugin, name } = node;
    const standing = standingOf(app, plugin, seq);
    const beside = standing.service && (describeOthers(app, name, seq) ?? due.get(name));
    return {
      ...standing,
      node,
      box,
      beside,
      tone: beside && standing.status === "up" ? "busy" : standing.tone,
      step: plugin && path.spans.get(plugin),
      isAffected: affected.has(name),
      isMatch: found?.has(node),
    };
  });
  // In a running app, trouble or a change matters more than how the start went.
  const isCalm = nodes.every(({ tone }) => tone === "good" || tone === "idle");
  return isRunning && !isCalm ? nodes.map((shown) => ({ ...shown, step: undefined })) : nodes;
}

function describeOthers({ services }: AppRecord, name: string, seq: number): string | undefined {
  const { old, next } = services.othersAt(name, seq);
  if (next) return `#${next.instance} ${next.state}`;
  return old[0] && `#${old[0].instance} finishing`;
}
