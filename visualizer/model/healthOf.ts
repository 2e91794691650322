import { healthStatus, type HealthStatus } from "../../src/services/health/healthStatus.js";
import type { AppRecord } from "./AppRecord.js";
import type { Recording } from "./Recording.js";
import type { ServiceEntry } from "./ServiceLog.js";

export interface Health {
  status: HealthStatus;
  /** Whether the app runs, but a service keeps it from being `up`. */
  isUnwell: boolean;
}

/** What `health(app)` would say now. The services of sub-apps count too. */
export function healthOf(recording: Recording, top: AppRecord): Health {
  const services = recording.familyOf(top).flatMap((app): Pick<ServiceEntry, "health">[] => {
    if (app !== top && app.state.startsWith("fail")) return [{ health: "degraded" }];
    return app.state.startsWith("stop") ? [] : app.services.allAt(Infinity);
  });
  const isRunning = top.state === "running";
  const status = healthStatus(
    isRunning && isDraining(recording, top) ? "draining" : top.state,
    services,
    top.isStartingLate,
  );
  return { status, isUnwell: isRunning && ["degraded", "unhealthy", "failed"].includes(status) };
}

function isDraining(recording: Recording, app: AppRecord): boolean {
  const parent = recording.apps.get(app.parent!);
  return (
    app.state === "draining" ||
    (!!parent && (parent.state === "stopping" || isDraining(recording, parent)))
  );
}
