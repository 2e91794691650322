import type { AppcoreError, Details } from "../../../machines/AppcoreError.js";
import { controlOf, type AppControl } from "../../app/api/AppControl.js";
import type { AnyService } from "../../app/api/AppTypes.js";
import { needsOf, ordersStart, reach } from "../../app/base/Graph.js";
import { nextTask } from "../../app/base/nextTask.js";
import { concealInner } from "../../secrets/concealInner.js";
import { maskedError } from "../../secrets/maskedError.js";
import type { ManagedService } from "../ManagedService.js";
import { findService } from "../ServiceHost.js";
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
      if (!isDown(service)) {
        await new Promise<void>((resolve) => (wake = resolve));
        continue;
      }
      // The program may just have switched it on, mended its table or asked for its restart.
      await new Promise<void>(nextTask);
      await service.lastRestart;
      if (isDown(service) && !control.hasGivenUp) throw explainDown(control, service);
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

function isDown({ current: { state }, runtime, isOptional }: ManagedService): boolean {
  // The restart of a required service never gives up, so its failed attempt counts, as for `restart()`.
  if (runtime.restart && state === "retrying") return !isOptional;
  return !runtime.restart && (state === "failed" || state === "skipped" || state === "off");
}

/** The cause is the service's own failure, or that of the nearest need which has failed. */
function explainDown({ secrets, services }: AppControl, service: ManagedService): AppcoreError {
  const { name, node, current } = service;
  const awaited = reach([node], (user) => needsOf(user, ordersStart));
  const failed = [...awaited.keys()]
    .map((need) => services.get(need.name)?.status)
    .find((status) => status?.state === "failed" || status?.state === "retrying");
  if (!failed || current.state === "off") return unavailable(name, `its state is ${current.state}`);
  const who = failed.name === name ? "it" : `service "${failed.name}"`;
  const why = `${who} has failed: ${secrets.masker.message(failed.error)}`;
  return concealInner(unavailable(name, why, { cause: failed.error }), secrets.masker);
}
