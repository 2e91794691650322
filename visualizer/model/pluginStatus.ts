import type { ServiceState } from "../../machines/serviceMachine.js";
import type { PluginPhase } from "../../src/app/base/JournalEvent.js";
import type { AppRecord } from "./AppRecord.js";
import { conditionOf, isUnwell } from "./healthOverTime.js";
import { periodIn, type PluginSpan } from "./PluginSpan.js";
import type { ServiceEntry } from "./ServiceLog.js";
import { toneOf, type Tone } from "./tones.js";

/**
 * A `missing` plugin is needed but was never added. One that is `not added` comes later.
 * A service is `given up` when the app stopped it before its start had ended.
 */
export type PluginStatus =
  | PluginPhase
  | ServiceState
  | "stop failed"
  | "given up"
  | "missing"
  | "unknown"
  | "not added";

/** A service's state or a plain plugin's phase, just after the entry `seq`. */
export function pluginStatus(
  app: AppRecord,
  plugin: PluginSpan | undefined,
  seq: number,
): PluginStatus {
  if (!plugin) return "missing";
  const phase = plugin.changes.findLast((change) => change.seq <= seq)?.phase;
  if (!phase) return "not added";
  const state = plugin.isService ? app.services.statusAt(plugin.name!, seq)?.state : undefined;
  if (state === "off" || state === "waiting") return state;
  if (periodIn(plugin, "stopping", seq)?.to?.phase === "failed") return "stop failed";
  // The stop that follows a crash or a missed deadline must not hide it.
  if (phase === "stopped" && periodIn(plugin, "failed", seq)) return "failed";
  if (phase === "stopped" && wasGivenUp(plugin)) return "given up";
  return plugin.isService && app.gap ? (state ?? "unknown") : (state ?? phase);
}

export function wasGivenUp(plugin: PluginSpan): boolean {
  const next = periodIn(plugin, "starting")?.to?.phase;
  return (next === "stopping" || next === "stopped") && !periodIn(plugin, "started");
}

/** Whether a plugin in this status is the cause of some trouble. A skipped one only suffers it. */
export function isTroubled(status: string): boolean {
  return ["failed", "stop failed", "unhealthy", "retrying", "missing"].includes(status);
}

/** The colour of a plugin's status. A service's trouble is red only if it takes the app out of service. */
export function statusTone(status: string, service: ServiceEntry | undefined): Tone {
  if (!service || !isUnwell(conditionOf(service))) return toneOf(status);
  return service.health === "unhealthy" || service.health === "failed" ? "bad" : "warn";
}
