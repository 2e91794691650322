import { formatKey } from "../../../machines/config/keys.js";
import type { EventOf, StreamEvent } from "../stream/StreamEvent.js";
import type { LogRecord } from "./Logger.js";
import { ProblemLog } from "./ProblemLog.js";
import { ServiceLog } from "./ServiceLog.js";

/** A record lists this many of the keys that changed, or of the services in a refresh. */
const MAX_NAMES = 50;

/** Turns one app's events into log records. */
export class AppLog {
  name: string;
  readonly #isSubApp: boolean;
  readonly #problems = new ProblemLog();
  readonly #services = new Map<string, ServiceLog>();
  /** When each plugin's start or stop began, by its id. */
  readonly #began = new Map<number, number>();
  #hasLoaded = false;

  constructor({ name, parent }: EventOf<"app">) {
    this.name = name;
    this.#isSubApp = parent !== undefined;
  }

  recordsOf(event: StreamEvent): LogRecord[] {
    if (event.type === "problem" || event.type === "snapshot")
      return this.#problems.recordsOf(event);
    if (event.type === "service") {
      const log = this.#services.get(event.name) ?? new ServiceLog();
      this.#services.set(event.name, log);
      return log.recordsOf(event);
    }
    const record = this.#recordOf(event);
    const isEnding =
      event.type === "transition" && (event.to === "stopping" || event.to === "fail.rollingBack");
    const counts = isEnding ? [...this.#services.values()].flatMap((log) => log.repeats.end()) : [];
    return record ? [...counts, record] : counts;
  }

  /** Undefined for an event that is not worth a line. */
  #recordOf(
    event: Exclude<StreamEvent, { type: "service" | "problem" | "snapshot" }>,
  ): LogRecord | undefined {
    switch (event.type) {
      case "transition": {
        const { from, to } = event;
        const subject = this.#isSubApp ? `Sub-app ${JSON.stringify(this.name)}` : "The app";
        return { level: "info", message: `${subject} entered ${to}`, fields: { from, to } };
      }
      case "plugin":
        return this.#plugin(event);
      case "refresh":
        return refreshRecord(event);
      case "config":
        this.name = event.name ?? this.name;
        return this.#config(event);
      case "refused": {
        const message = "The configuration was not reloaded";
        return { level: "warn", message, fields: { error: event.error } };
      }
      case "error": {
        const { error, plugin, service } = event;
        if (plugin === undefined) return { level: "error", message: "Error", fields: { error } };
        const message = `Error in ${service ? "service" : "plugin"} ${JSON.stringify(plugin)}`;
        return { level: "error", message, fields: { plugin, error } };
      }
      case "gap": {
        const { dropped } = event;
        const message = `${dropped} earlier events are no longer in the history`;
        return { level: "info", message, fields: { dropped } };
      }
      // These are not worth a line.
      case "app":
      case "serviceChart":
      case "lock":
      case "release":
      case "mount":
      case "unmount":
      case "actor":
      case "lateStart":
        return undefined;
      default:
        return event satisfies never;
    }
  }

  #plugin({ id, name, phase, at, service, optional, blockedBy }: EventOf<"plugin">): LogRecord {
    const kind = optional ? "Optional service" : service ? "Service" : "Plugin";
    const subject = name === undefined ? "An unnamed plugin" : `${kind} ${JSON.stringify(name)}`;
    const fields = {
      ...(name !== undefined && { plugin: name }),
      phase,
      ...(optional && { optional }),
    };
    if (phase === "skipped") {
      const message = `${subject} was skipped`;
      return { level: "warn", message, fields: { ...fields, ...(blockedBy && { blockedBy }) } };
    }
    if (phase === "waiting" || phase === "starting" || phase === "stopping") {
      if (phase !== "waiting") this.#began.set(id, at);
      return { level: "debug", message: `${subject} is ${phase}`, fields };
    }

    const began = this.#began.get(id);
    this.#began.delete(id);
    // Timestamps follow the system's time, which may be set back.
    const duration = began === undefined ? 0 : Math.max(0, at - began);
    const level = phase === "failed" ? "warn" : name === undefined ? "debug" : "info";
    const message = `${subject} ${phase}${began === undefined ? "" : ` after ${duration} ms`}`;
    return { level, message, fields: { ...fields, duration } };
  }

  /** Keys only. A value may be private without being a secret, and logs are kept for long. */
  #config({ event, changes, builtIn }: EventOf<"config">): LogRecord | undefined {
    const keys = changes.slice(0, MAX_NAMES).map(({ path }) => formatKey(path));
    const fields = { keys, changes: changes.length };
    if (event !== "config.load")
      return { level: "debug", message: "The configuration changed", fields };
    if (builtIn && !changes.length) return undefined;
    const message = `The configuration was ${this.#hasLoaded ? "reloaded" : "loaded"}`;
    this.#hasLoaded = true;
    return { level: "info", message, fields };
  }
}

/** The services tell of the outcome themselves. That a refresh will go on is news only once. */
function refreshRecord(event: EventOf<"refresh">): LogRecord {
  const { kind, state, roots, services, tries, nextAt } = event;
  const named = roots.slice(0, MAX_NAMES).map((name) => JSON.stringify(name));
  const names = named.join(", ") + (roots.length > MAX_NAMES ? " and others" : "");
  const subject = `The ${kind} of ${names}`;
  const fields = {
    state,
    services: services.slice(0, MAX_NAMES),
    tries,
    ...(nextAt && { nextAt }),
  };
  // Otherwise nothing would say why its users stop.
  if (state === "stopping" && services.length > roots.length) {
    return { level: "info", message: `Stopping ${names} with the services that need it`, fields };
  }
  if (state !== "pausing") return { level: "debug", message: `${subject} is ${state}`, fields };
  return {
    level: tries === 1 ? "info" : "debug",
    message: `${subject} will be tried again`,
    fields,
  };
}
