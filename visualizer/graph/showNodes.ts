import type { AppRecord } from "../model/AppRecord.js";
import type { CriticalPath } from "../model/criticalPath.js";
import { periodIn, type Period } from "../model/PluginSpan.js";
import { pluginStatus, statusTone, type PluginStatus } from "../model/pluginStatus.js";
import type { Tone } from "../model/tones.js";
import type { GraphLayout, Rectangle } from "./layOutGraph.js";
import type { GraphNode } from "./pluginGraph.js";

/** A node with its place, and how it stands at one moment. */
export interface ShownNode {
  node: GraphNode;
  box: Rectangle;
  status: PluginStatus;
  tone: Tone;
  /** Its start, or its stop once the app stops. */
  work: Period | undefined;
  isStale: boolean;
  /** What another of its instances is doing, such as "#1 finishing", or that it is about to be replaced. */
  beside: string | undefined;
  isCritical: boolean;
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
  const due = new Map(
    app.refreshes.latestAt(seq).flatMap(({ kind, state, services }) => {
      const isComing = state === (kind === "refresh" ? "starting" : "stopping");
      return isComing ? services.map((name) => [name, `to ${kind}`] as const) : [];
    }),
  );
  const phase = app.stopAt(seq) ? "stopping" : "starting";
  const nodes = Array.from(boxes, ([node, box]): ShownNode => {
    const { plugin, name } = node;
    const status = pluginStatus(app, plugin, seq);
    const service = plugin?.isService ? app.services.statusAt(name, seq) : undefined;
    const beside = service && (describeOthers(app, name, seq) ?? due.get(name));
    return {
      node,
      box,
      status,
      beside,
      tone: beside && status === "up" ? "busy" : statusTone(status, service),
      work: plugin && periodIn(plugin, phase, seq),
      isStale: !!service?.stale,
      isCritical: !!plugin && path.spans.has(plugin),
      isAffected: false,
      isMatch: found?.has(node),
    };
  });
  if (app.stayAt(seq).state !== "running") return nodes;

  // In a running app, trouble or a change matters more than how the start went.
  const isCalm = nodes.every(({ tone }) => tone === "good" || tone === "idle");
  const affected = new Set(app.problemsAt(seq).flatMap(({ affects }) => affects));
  return nodes.map((shown) => ({
    ...shown,
    isCritical: isCalm && shown.isCritical,
    isAffected: affected.has(shown.node.name),
  }));
}

function describeOthers({ services }: AppRecord, name: string, seq: number): string | undefined {
  const { old, next } = services.othersAt(name, seq);
  if (next) return `#${next.instance} ${next.state}`;
  return old[0] && `#${old[0].instance} finishing`;
}
