import type { AppRecord } from "../model/AppRecord.js";
import { standingOf } from "../model/standingOf.js";
import { lengthOf, type Moment } from "../model/time.js";
import { isTimed, workIn, type PluginSpan } from "../model/Timeline.js";
import { duration, listed } from "../model/wording.js";
import { edgeKind, type GraphNode } from "./pluginGraph.js";

/** In a sentence or two: what a plugin waits for, why it was skipped, or how its start went. */
export function describeStatus(app: AppRecord, node: GraphNode, moment: Moment): string {
  const { plugin, inputs } = node;
  if (!plugin) return "Other plugins need this name, but no plugin has it.";
  const { status } = standingOf(app, plugin, moment.seq);
  if (status === "not added") return "It had not been added yet.";
  if (status === "off") return "The config has switched it off, or a service that it needs.";

  const withStatus = (need: GraphNode): string =>
    `${need.name} (${standingOf(app, need.plugin, moment.seq).status})`;
  if (status === "skipped") {
    const blockers = inputs.filter(({ name }) => plugin.blockedBy?.includes(name));
    return blockers.length
      ? `It was skipped, because ${listed(blockers.map(withStatus))} had not started.`
      : "It was skipped, because the app gave up its start.";
  }
  const unmet = inputs
    .filter((input) => edgeKind(node, input) !== "wants")
    .filter((need) => !need.plugin || !workIn(need.plugin, "started", moment.seq));
  if (status === "waiting" && unmet.length) return `It waits for ${listed(unmet.map(withStatus))}.`;
  return [describeStart(app, plugin, moment), describeStop(plugin, moment)].join(" ").trim();
}

function describeStart(app: AppRecord, plugin: PluginSpan, moment: Moment): string {
  const start = workIn(plugin, "starting", moment.seq);
  if (!isTimed(start)) return "Its start is in a part of the history that was dropped.";
  const time = duration(lengthOf(start, moment.at));
  if (!start.to) {
    const labels = app.timeline
      .heldAt(moment.seq)
      .filter(({ pluginId, kind }) => pluginId === plugin.id && kind !== "plugin")
      .map(({ label }) => `"${label}"`);
    return `It has been starting for ${time}${labels.length ? `, and waits for ${listed(labels)}` : ""}.`;
  }
  if (start.to.phase === "failed") return `Its start failed after ${time}.`;
  if (start.to.phase !== "started") return `Its start was given up after ${time}.`;
  const queue = workIn(plugin, "waiting", moment.seq);
  const wait = isTimed(queue)
    ? `, after waiting ${duration(lengthOf(queue, moment.at))} for its needs`
    : "";
  return `It started in ${time}${wait}.`;
}

function describeStop(plugin: PluginSpan, moment: Moment): string {
  const stop = workIn(plugin, "stopping", moment.seq);
  if (!isTimed(stop)) return "";
  const time = duration(lengthOf(stop, moment.at));
  if (!stop.to) return `It has been stopping for ${time}.`;
  return stop.to.phase === "failed" ? `Its stop failed after ${time}.` : `It stopped in ${time}.`;
}
