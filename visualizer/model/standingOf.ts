import type { ServiceState } from "../../machines/serviceMachine.js";
import type { PluginPhase } from "../../src/app/base/JournalEvent.js";
import type { AppRecord } from "./AppRecord.js";
import { conditionOf, type ServiceEntry } from "./ServiceLog.js";
import { isTimed, workIn, type PluginSpan, type Work } from "./Timeline.js";
import { isAlarming, toneOf, type Tone } from "./tones.js";

/**
 * A `missing` plugin is needed but was never added. One that is `not added` comes later.
 * A service is `given up` when the app stopped it before its start had ended.
 */
type Remark = "stop failed" | "given up" | "missing" | "unknown" | "not added";

/** How a plugin stands at one moment. The graph, the waterfall and the details all show this. */
export interface Standing {
  status: PluginPhase | ServiceState | Remark;
  tone: Tone;
  /** For a service: its instance in use. */
  service?: ServiceEntry | undefined;
  /** Its start, or its stop once the app stops, if the length of that is known. */
  work?: Work | undefined;
}

/** How a plugin stood just after the entry `seq`. */
export function standingOf(app: AppRecord, plugin: PluginSpan | undefined, seq: number): Standing {
  if (!plugin) return { status: "missing", tone: "bad" };
  const service = plugin.service && app.services.statusAt(plugin.name, seq);
  const status = statusOf(app, plugin, service?.state, seq);
  const work = workIn(plugin, app.stopAt(seq) ? "stopping" : "starting", seq);
  const tone = (service && alarmOf(service)) ?? toneOf(status);
  return { status, tone, service, work: isTimed(work) ? work : undefined };
}

function statusOf(
  app: AppRecord,
  plugin: PluginSpan,
  state: ServiceState | undefined,
  seq: number,
): Standing["status"] {
  const phase = plugin.changes.findLast((change) => change.seq <= seq)?.phase as PluginPhase;
  if (!phase) return "not added";
  if (state === "off" || state === "waiting") return state;
  if (workIn(plugin, "stopping", seq)?.to?.phase === "failed") return "stop failed";
  // The stop that follows a crash or a missed deadline must not hide it.
  if (phase === "stopped" && workIn(plugin, "failed", seq)) return "failed";
  if (phase === "stopped" && wasGivenUp(plugin)) return "given up";
  return state ?? (plugin.service && app.gap ? "unknown" : phase);
}

export function wasGivenUp(plugin: PluginSpan): boolean {
  const next = workIn(plugin, "starting")?.to?.phase;
  return (next === "stopping" || next === "stopped") && !workIn(plugin, "started");
}

/** The colour of a service that is not well. It is red only if it takes the app out of service. */
export function alarmOf(service: ServiceEntry): Tone | undefined {
  if (!isAlarming(toneOf(conditionOf(service)))) return undefined;
  return toneOf(service.health) === "bad" ? "bad" : "warn";
}
