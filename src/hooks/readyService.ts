import { AppcoreError } from "../../machines/AppcoreError.js";
import type { AnyApp } from "../app/api/AppTypes.js";
import { viewOf } from "../app/api/AppView.js";
import { definitionOf } from "../services/define/Definition.js";
import type { Service } from "../services/define/ServiceTypes.js";
import { findService } from "../services/ServiceHost.js";

/** Finds no service that only has the same name, as after a hot reload. `ready` refuses that. */
const find = (app: AnyApp, service: Service) => findService(app, definitionOf(service)!);

/** The value that `useReadyService` shows now, if there is one. A failing check does not take it away. */
export function readyValue<Value>(
  app: AnyApp,
  service: Service<Value>,
): { value: Value } | undefined {
  const state = find(app, service)?.current.state;
  return state === "up" || state === "unhealthy" ? { value: service.get(app) } : undefined;
}

/** Returns a function that tells whether a rejection which `ready` has just given may be out of date. */
export function watchForNewChance(app: AnyApp, service: Service): () => boolean {
  const { services, config } = viewOf(app);
  // A restart or a write does not change the status at once, and Retry renders right after it.
  const read = () => [
    services.get(service.name)?.status,
    find(app, service)?.lastRestart,
    config.read([service.name]),
  ];
  const before = read();
  return () => read().some((now, index) => !Object.is(now, before[index]));
}

/** On a server, a service that the app lacks is the browser's to start. Returns the error that says so. */
export function leftToBrowser(
  app: AnyApp,
  service: Service,
  advice: string,
): AppcoreError | undefined {
  if (find(app, service)) return undefined;
  const message = `Only the browser starts service "${service.name}", so a server cannot render useReadyService(). ${advice}`;
  return new AppcoreError("APPCORE_SERVICE_UNAVAILABLE", message);
}
