import { healthStatus, type HealthStatus } from "../../src/services/healthStatus.js";
import type { AppRecord } from "./AppRecord.js";
import { isTroubled } from "./pluginStatus.js";
import type { Recording } from "./Recording.js";

export interface Health {
  status: HealthStatus;
  /** Whether the app runs, but a service keeps it from being `up`. */
  isUnwell: boolean;
  /** The services that are in trouble, each with the app that it is in. */
  troubled: { app: AppRecord; name: string; state: string }[];
}

/** What `health(app)` would say now. The services of sub-apps count too. */
export function healthOf(recording: Recording, top: AppRecord): Health {
  const services = recording
    .familyOf(top)
    .filter(({ state }) => state !== "stopping" && state !== "stopped")
    .flatMap((app) =>
      app.services.names.flatMap((name) => {
        const status = app.services.statusAt(name, Infinity);
        return status ? { app, name, state: status.state, health: status.health } : [];
      }),
    );
  const isRunning = top.state === "running";
  const status = healthStatus(
    isRunning && isDraining(recording, top) ? "draining" : top.state,
    services,
    top.isStartingLate,
  );
  return {
    status,
    isUnwell: isRunning && ["degraded", "unhealthy", "failed"].includes(status),
    troubled: services.filter(({ state }) => isTroubled(state)),
  };
}

function isDraining(recording: Recording, app: AppRecord | undefined): boolean {
  return (
    !!app && (app.state === "draining" || isDraining(recording, recording.apps.get(app.parent!)))
  );
}
