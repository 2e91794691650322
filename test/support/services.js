import { defineService, health } from "appcore";
import { observe } from "appcore/inspect";
import { onTestFinished, vi } from "vitest";

/** Makes services that write to one log: `+db1` when instance 1 starts, `-db1` at its cleanup. */
export function loggedServices() {
  const log = [];
  const service = (name, { start, ...rest } = {}) => {
    let count = 0;
    return defineService({
      name,
      ...rest,
      async start(scope) {
        const id = `${name}${++count}`;
        log.push(`+${id}`);
        scope.defer(() => void log.push(`-${id}`));
        return (await start?.(scope, count)) ?? id;
      },
    });
  };
  return { log, service };
}

/** Gathers the process warnings of the current test. */
export function gatherWarnings() {
  const warnings = [];
  const spy = vi.spyOn(process, "emitWarning").mockImplementation((one) => warnings.push(one));
  onTestFinished(() => spy.mockRestore());
  return warnings;
}

/** Gathers an app's stream. */
export function gatherEvents(app) {
  const events = [];
  observe(app, (event) => events.push(event));
  return events;
}

export const aborted = (signal) =>
  new Promise((resolve) =>
    signal.aborted ? resolve() : signal.addEventListener("abort", resolve),
  );

export const throwing = (message) => () => {
  throw new Error(message);
};

/** The state of each service, by name. */
export const statesOf = (app) =>
  Object.fromEntries(
    Object.entries(health(app).services).map(([name, { state }]) => [name, state]),
  );

/** Lets fake time pass. */
export const pass = (ms = 1) => vi.advanceTimersByTimeAsync(ms);
