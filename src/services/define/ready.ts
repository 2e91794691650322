import type { AppcoreError, Details } from "../../../machines/AppcoreError.js";
import { LONGEST_TIMER } from "../../../machines/timeouts.js";
import { controlOf, type AppControl } from "../../app/api/AppControl.js";
import type { AnyService } from "../../app/api/AppTypes.js";
import { nextTask } from "../../app/base/nextTask.js";
import { concealInner } from "../../secrets/concealInner.js";
import { maskedError } from "../../secrets/maskedError.js";
import { withLackingNeeds, type ManagedService } from "../ManagedService.js";
import { findService, hostOf } from "../ServiceHost.js";
import type { Definition } from "./Definition.js";

/** `why` must be masked. */
export function unavailable(
  name: string,
  why = "the app does not use it",
  details?: Details,
): AppcoreError {
  const message = `Service "${name}" has no value: ${why}`;
  return maskedError("APPCORE_SERVICE_UNAVAILABLE", details ? message : `${message}.`, details);
}

/** `service.ready(app)`. */
export async function whenReady(
  app: unknown,
  plugin: AnyService,
  definition: Definition,
): Promise<unknown> {
  const control = controlOf(app);
  if (!findService(app, definition)) {
    await whenStartIsOver(control);
    control.app.use(plugin);
  }
  const service = findService(app, definition);
  if (!service) throw control.app.signal.reason;

  let wake: (() => void) | undefined;
  const onChange = (): void => wake?.();
  service.readyCalls.add(onChange);
  try {
    while (!control.hasGivenUp) {
      const { current, wasSwitchedOff } = service;
      if (current.state === "up" && !wasSwitchedOff) return current.value;
      if (!isDown(control, service)) {
        // An optional service's pauses and the runs of a check keep no process alive by themselves.
        const mayBeIdle = service.isOptional || current.state === "unhealthy";
        const letGo = mayBeIdle && control.background.timer(onChange, LONGEST_TIMER, "always");
        await new Promise<void>((resolve) => (wake = resolve)).finally(letGo || undefined);
        continue;
      }
      // The program may just have switched it on, mended its table or asked for its restart.
      await new Promise<void>(nextTask);
      await Promise.all(
        withNeeds(control, service).flatMap(({ lastRestart }) => lastRestart ?? []),
      );
      if (!isDown(control, service) || control.hasGivenUp) continue;
      control.services.get(service.name)!.wasMissed = true;
      throw explainDown(control, service);
    }
    throw control.app.signal.reason;
  } finally {
    service.readyCalls.delete(onChange);
  }
}

/** Resolves when the app's start is over, however it went. */
async function whenStartIsOver({ app, hasGivenUp, state }: AppControl): Promise<void> {
  if (hasGivenUp || state === "running") return;
  await new Promise((resolve) => {
    app.signal.addEventListener("abort", resolve);
    app.running(resolve);
  });
  // Whoever waits for the start hears of it first, and so does not wait for this service too.
  await new Promise<void>(nextTask);
}

/** An optional service stays `waiting` for a need that is down, so it is down itself when that one is. */
function isDown(control: AppControl, service: ManagedService): boolean {
  const isWaiting = service.isOptional && service.current.state === "waiting";
  // The restart of a required service never gives up, so its failed attempt counts, as for `restart()`.
  return (isWaiting ? withNeeds(control, service) : [service]).some(
    ({ current, isDown }) => isDown || (current.isRequiredRestart && current.state === "retrying"),
  );
}

/** A service and the services that it still waits for, the nearest first. */
function withNeeds(control: AppControl, service: ManagedService): ManagedService[] {
  return withLackingNeeds([service]).flatMap(
    ({ name }) => hostOf(control)!.services.get(name) ?? [],
  );
}

/** The cause is the service's own failure, or that of the nearest need which has failed. */
function explainDown(control: AppControl, service: ManagedService): AppcoreError {
  const { name, current } = service;
  const { masker } = control.secrets;
  const failed = withNeeds(control, service).find(
    (one) => one.current.state === "failed" || one.current.state === "retrying" || one.isStuck,
  );
  if (!failed || current.state === "off") return unavailable(name, `its state is ${current.state}`);
  const { error } = failed.current.status;
  const who = failed === service ? "it" : failed.runtime.describe();
  const why = `${who} has failed: ${masker.message(error)}`;
  return concealInner(unavailable(name, why, { cause: error }), masker);
}
