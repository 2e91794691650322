import type { ServiceState } from "../../../machines/serviceMachine.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { viewOf, type AppView } from "../../app/api/AppView.js";
import type { ServiceRecord, ServiceStatus } from "../../app/base/ServiceStatus.js";
import { healthStatus, type HealthStatus } from "./healthStatus.js";

export interface ServiceHealth {
  state: ServiceState;
  /** When it entered that state, in milliseconds since 1970. */
  since: number;
  /** Its latest failure, as it was thrown. `JSON.stringify` gives its masked message instead. */
  error?: unknown;
  /** There if its table differs from the one that it started with. */
  stale?: true;
}

export interface Health {
  status: HealthStatus;
  /** By name. A sub-app's service is listed as `appName/service`. */
  services: Record<string, ServiceHealth>;
}

/** How an app and its services are, by the latest results. It runs no check itself. */
export function health(app: AnyApp): Health {
  const root = viewOf(app);
  const { isDraining, isStartingLate } = root;
  const [top, ...subApps] = Array.from(root.family(), ({ statePath, services }) => ({
    statePath,
    services: Array.from(services.values(), ({ status }) => status),
  }));
  return {
    status: healthStatus({ ...top!, isDraining, isStartingLate }, subApps),
    services: Object.fromEntries(
      Array.from(listServices(root), ([name, { status }]) => [name, healthOf(status, root)]),
    ),
  };
}

/** The services of an app and its sub-apps, by the names under which they are listed. */
export function listServices(root: AppView): Map<string, ServiceRecord> {
  const listed = new Map<string, ServiceRecord>();
  for (const member of root.family()) {
    for (const [name, record] of member.services) {
      const key = member === root ? name : `${member.name}/${name}`;
      // Two sub-apps may have one name.
      listed.set(listed.has(key) ? `${member.id}/${name}` : key, record);
    }
  }
  return listed;
}

function healthOf(status: ServiceStatus, { secrets }: AppView): ServiceHealth {
  const { state, since, error, stale } = status;
  const plain = { state, since, ...(stale && { stale }) };
  if (!("error" in status)) return plain;
  // An error's own fields may hold a password, and JSON would leave out its message.
  const toJSON = (): object => ({ ...plain, error: secrets.masker.message(error) });
  return Object.defineProperty({ ...plain, error }, "toJSON", { value: toJSON });
}
