import type { ServiceStatus } from "../../app/base/ServiceStatus.js";

export type HealthStatus = ServiceStatus["health"] | "draining" | "stopping" | "stopped";

/** Whether an app with this health should get traffic. */
export function isReady(status: HealthStatus): boolean {
  return status === "up" || status === "degraded";
}

/** A restart that has failed leaves its users `starting`, so `unhealthy` must count for more. */
const WORST_FIRST = ["unhealthy", "starting", "degraded"] as const;

interface Member {
  /** The chart's state, such as `fail.rolledBack`. */
  statePath: string;
  /** The current instances. */
  services: readonly Pick<ServiceStatus, "health">[];
}

/** The one rule for an app's health. `subApps` are those at any depth. */
export function healthStatus(
  app: Member & { isDraining: boolean; isStartingLate: boolean },
  subApps: readonly Member[],
): HealthStatus {
  const { statePath } = app;
  // A liveness probe must not get a process killed while it is shutting down in good order.
  if (statePath === "stopping" || statePath === "stopped") return statePath;
  if (statePath === "draining" || (statePath === "running" && app.isDraining)) return "draining";
  const found = new Set(
    [...app.services, ...subApps.flatMap(countedOf)].map(({ health }) => health),
  );
  if (statePath.startsWith("fail") || found.has("failed")) return "failed";
  if (statePath !== "running" || app.isStartingLate) return "starting";
  return WORST_FIRST.find((health) => found.has(health)) ?? "up";
}

/** A sub-app that failed to start is no reason to restart the process, whatever made it fail. */
function countedOf({ statePath, services }: Member): Member["services"] {
  if (statePath.startsWith("fail")) return [{ health: "degraded" }];
  return statePath === "stopping" || statePath === "stopped" ? [] : services;
}
