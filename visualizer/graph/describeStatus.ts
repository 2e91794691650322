import type { AppRecord } from "../model/AppRecord.js";
import { standingOf } from "../model/standingOf.js";
import { lengthOf, type Moment } from "../model/time.js";
import { isTimed, workIn, type PluginSpan, type Work } from "../model/Timeline.js";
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

  const start = workIn(plugin, "starting", moment.seq);
  const stop = workIn(plugin, "stopping", moment.seq);
  const first = isTimed(start)
    ? `${describeWork("start", start, moment)}${describeWait(app, plugin, start, moment)}.`
    : "Its start is in a part of the history that was dropped.";
  return isTimed(stop) ? `${first} ${describeWork("stop", stop, moment)}.` : first;
}

function describeWork(kind: "start" | "stop", work: Work, moment: Moment): string {
  const [doing, done] = kind === "start" ? ["starting", "started"] : ["stopping", "stopped"];
  const time = duration(lengthOf(work, moment.at));
  if (!work.to) return `It has been ${doing} for ${time}`;
  if (work.to.phase === done) return `It ${done} in ${time}`;
  return `Its ${kind} ${work.to.phase === "failed" ? "failed" : "was given up"} after ${time}`;
}

/** What a start waits for, or how long it had to wait. */
function describeWait(app: AppRecord, plugin: PluginSpan, start: Work, moment: Moment): string {
  const queue = workIn(plugin, "waiting", moment.seq);
  if (start.to?.phase === "started" && isTimed(queue))
    return `, after waiting ${duration(lengthOf(queue, moment.at))} for its needs`;
  const labels = app.timeline
    .heldAt(moment.seq)
    .filter(({ pluginId, kind }) => pluginId === plugin.id && kind !== "plugin")
    .map(({ label }) => `"${label}"`);
  return !start.to && labels.length ? `, and waits for ${listed(labels)}` : "";
}
