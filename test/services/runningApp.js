import { heardApp } from "../support/apps.js";
import { gatherWarnings, loggedServices, pass } from "../support/services.js";

/** Starts an app of the services that `define` makes, on fake timers. `optional` makes an optional one. */
export async function running(define, settings) {
  const warnings = gatherWarnings();
  const { log, service } = loggedServices();
  const optional = (name, fields) => service(name, { optional: true, ...fields });
  const services = define({ optional, service, log });
  const { app, heard } = heardApp(settings);
  await app.use(...Object.values(services)).reached("running");
  await pass();
  return { app, heard, log, warnings, service, optional, ...services };
}
