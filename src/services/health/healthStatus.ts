import type { ServiceStatus } from "../../app/base/ServiceStatus.js";

export type HealthStatus = ServiceStatus["health"] | "draining" | "stopping" | "stopped";

/** Whether an app with this health should get traffic. */
export function isReady(status: HealthStatus): boolean {
  return status === "up" || status === "degraded";
}

/** A restart that has failed leaves its users `starting`, so `unhealthy` must count for more. */
const WORST_FIRST = ["unhealthy", "starting", "degraded"] as const;

/**
 * The one rule for an app's health. `statePath` is the chart's state, such as `fail.rolledBack`.
 * `services` are the current instances, without those of sub-apps that are stopping or stopped.
 */
export function healthStatus(
  statePath: string,
  services: readonly Pick<ServiceStatus, "health">[],
  isStartingLate = false,
): HealthStatus {
  // A liveness probe must not get a process killed while it is shutting down in good order.
  if (statePath === "draining" || statePath === "stopping" || statePath === "stopped")
    return statePath;
  const found = new Set(services.map(({ health }) => health));
  if (statePath.startsWith("fail") || found.has("failed")) return "failed";
  if (statePath !== "running" || isStartingLate) return "starting";
  return WORST_FIRST.find((health) => found.has(health)) ?? "up";
}
