import { ordersStart } from "../../app/base/Graph.js";
import type { ManagedService } from "../ManagedService.js";

/**
 * Why a service's current instance is not what is asked for now.
 * - `table`: its table has changed, or the load that refused it may succeed now.
 * - `needs`: a need's instance has been replaced, or what it was skipped for is up now.
 * - `switch`: it is on and should be off, if only for a moment, or the other way round.
 * - `crashed`: it is optional, and a task or an actor of it has failed.
 * - `unwell`: its checks have failed for as long as its `replaceAfter` says.
 */
export type Drift = "table" | "needs" | "switch" | "crashed" | "unwell";

export function driftOf(service: ManagedService): Drift[] {
  const { current, isOptional, node } = service;
  const { state, attempt, isRunning } = current;
  if (state === "off") return service.shouldBeOff ? [] : ["switch"];
  const drift: Drift[] = [];
  if (current.tableChanged || service.mayLoadNow) drift.push("table");
  const mayStartNow =
    service.wasSkippedForNeed && node.needs.every((edge) => edge.need.isUp || !ordersStart(edge));
  if (service.usesReplacedNeed || mayStartNow) drift.push("needs");
  if (isOptional && (service.shouldBeOff || service.wasSwitchedOff)) drift.push("switch");
  if (isOptional && isRunning && attempt!.crash) drift.push("crashed");
  if (isRunning && attempt!.checks.replacement?.isDue) drift.push("unwell");
  return drift;
}
