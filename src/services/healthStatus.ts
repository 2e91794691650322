import type { ServiceState } from "../../machines/serviceMachine.js";

export type HealthStatus =
  | "starting"
  | "up"
  | "degraded"
  | "unhealthy"
  | "draining"
  | "stopping"
  | "stopped"
  | "failed";

interface ServiceHealth {
  state: ServiceState;
  checks: readonly { critical: boolean; result: string }[];
}

/**
 * The one rule for an app's health. `statePath` is the chart's state, such as `fail.rolledBack`.
 * `services` are the current instances, without those of sub-apps that are stopping or stopped.
 */
export function healthStatus(
  statePath: string,
  services: readonly ServiceHealth[],
  isStartingLate = false,
): HealthStatus {
  // A liveness probe must not get a process killed while it is shutting down in good order.
  if (statePath === "draining" || statePath === "stopping" || statePath === "stopped")
    return statePath;
  if (statePath.startsWith("fail") || services.some(({ state }) => state === "failed"))
    return "failed";
  if (statePath !== "running" || isStartingLate) return "starting";
  const failing = services
    .flatMap(({ state, checks }) => (state === "unhealthy" ? checks : []))
    .filter(({ result }) => result === "failed");
  if (!failing.length) return "up";
  return failing.some(({ critical }) => critical) ? "unhealthy" : "degraded";
}
