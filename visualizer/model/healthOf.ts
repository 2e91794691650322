import { healthStatus, type HealthStatus } from "../../src/services/health/healthStatus.js";
import type { AppRecord } from "./AppRecord.js";
import type { Recording } from "./Recording.js";

export interface Health {
  status: HealthStatus;
  /** The app in one word: its state, or its health if it runs but is not well. */
  word: string;
}

/** What `health(app)` would say now. The services of sub-apps count too. */
export function healthOf(recording: Recording, top: AppRecord): Health {
  const factsOf = ({ state, services }: AppRecord) => ({
    statePath: state,
    services: services.allAt(Infinity),
  });
  const subApps = recording.familyOf(top).filter((app) => app !== top);
  const status = healthStatus(
    { ...factsOf(top), isDraining: isDraining(recording, top), isStartingLate: top.isStartingLate },
    subApps.map(factsOf),
  );
  const isUnwell = top.state === "running" && ["degraded", "unhealthy", "failed"].includes(status);
  return { status, word: isUnwell ? status : top.state };
}

function isDraining(recording: Recording, app: AppRecord): boolean {
  const parent = recording.apps.get(app.parent!);
  return (
    app.state === "draining" ||
    (!!parent && (parent.state === "stopping" || isDraining(recording, parent)))
  );
}
