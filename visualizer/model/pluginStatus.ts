import type { ServiceState } from "../../machines/serviceMachine.js";
import type { PluginPhase } from "../../src/app/base/JournalEvent.js";
import type { AppRecord } from "./AppRecord.js";
import { periodIn, type PluginSpan } from "./PluginSpan.js";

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
  if (periodIn(plugin, "stopping", seq)?.to?.phase === "failed") return "stop failed";
  // The stop that follows a crash or a missed deadline must not hide it.
  if (phase === "stopped" && periodIn(plugin, "failed", seq)) return "failed";
  if (phase === "stopped" && wasGivenUp(plugin)) return "given up";
  return (plugin.isService ? app.services.statusAt(plugin.name!, seq)?.state : phase) ?? phase;
}

export function wasGivenUp(plugin: PluginSpan): boolean {
  const next = periodIn(plugin, "starting")?.to?.phase;
  return next === "stopping" || next === "stopped";
}

/** Whether a plugin in this status is the cause of some trouble. A skipped one only suffers it. */
export function isTroubled(status: string): boolean {
  return ["failed", "stop failed", "unhealthy", "retrying", "missing"].includes(status);
}
