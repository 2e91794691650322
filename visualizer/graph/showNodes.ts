import type { AppRecord } from "../model/AppRecord.js";
import type { CriticalPath } from "../model/criticalPath.js";
import { periodIn, type Period } from "../model/PluginSpan.js";
import { pluginStatus, type PluginStatus } from "../model/pluginStatus.js";
import type { GraphLayout, Rectangle } from "./layOutGraph.js";
import type { GraphNode } from "./pluginGraph.js";

/** A node with its place, and how it stands at one moment. */
export interface ShownNode {
  node: GraphNode;
  box: Rectangle;
  status: PluginStatus;
  start: Period | undefined;
  isStale: boolean;
  isCritical: boolean;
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
  return Array.from(boxes, ([node, box]) => {
    const { plugin, name } = node;
    return {
      node,
      box,
      status: pluginStatus(app, plugin, seq),
      start: plugin && periodIn(plugin, "starting", seq),
      isStale: !!plugin?.isService && !!app.services.statusAt(name, seq)?.stale,
      isCritical: !!plugin && path.spans.has(plugin),
      isMatch: found?.has(node),
    };
  });
}
