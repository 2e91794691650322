import { formatKey } from "../../../machines/config/keys.js";
import type { ServiceCause } from "../../app/base/JournalEvent.js";
import { isThenable } from "../../app/base/platform.js";
import { listNames } from "../status/describeProblem.js";
import type { AppReader } from "../stream/observe.js";
import type { EventOf, StreamEvent } from "../stream/StreamEvent.js";
import type { Level, LogRecord, LogWriter } from "./Logger.js";
import { ProblemLog } from "./ProblemLog.js";

/** A record lists this many of the keys that changed, or of the services in a refresh. */
const MAX_NAMES = 50;

/** Writes one app's events to a log. */
export class AppLog implements AppReader {
  readonly #write: LogWriter;
  readonly #isWanted: (event: StreamEvent) => boolean;
  readonly #problems = new ProblemLog();
  /** The services that are switched off. */
  readonly #off = new Set<string>();
  /** When each plugin's start or stop began, by its id. */
  readonly #began = new Map<number, number>();
  #name = "";
  #isSubApp = false;
  #hasLoaded = false;

  constructor(write: LogWriter, isWanted: (event: StreamEvent) => boolean) {
    this.#write = write;
    this.#isWanted = isWanted;
  }

  read(event: StreamEvent): unknown {
    // Every event is read, since it may decide how later ones are worded.
    const records = [this.#recordsOf(event) ?? []].flat();
    if (!this.#isWanted(event)) return undefined;
    const about = { app: this.#name, event: event.type, at: event.at };
    const results = records.map((one) =>
      this.#write({ ...one, fields: { ...about, ...one.fields } }),
    );
    // Returned, so that `observe` deals with a rejection as it does with a throw.
    return results.some(isThenable) ? Promise.all(results) : undefined;
  }

  /** Undefined for an event that is not worth a line. */
  #recordsOf(event: StreamEvent): LogRecord[] | LogRecord | undefined {
    switch (event.type) {
      case "app":
        this.#name = event.name;
        this.#isSubApp = event.parent !== undefined;
        return undefined;
      case "problem":
        return this.#problems.recordsOf(event);
      case "snapshot":
        return this.#problems.catchUp(event);
      case "transition": {
        const { from, to } = event;
        const subject = this.#isSubApp ? `Sub-app ${JSON.stringify(this.#name)}` : "The app";
        return { level: "info", message: `${subject} entered ${to}`, fields: { from, to } };
      }
      case "plugin": {
        // A service that has a problem may stop and start many times, and its problem tells of that.
        const record = this.#plugin(event);
        return this.#problems.concerns(event.name) ? { ...record, level: "debug" } : record;
      }
      case "refresh":
        return refreshRecord(event);
      case "service":
        return this.#service(event);
      case "config":
        this.#name = event.name ?? this.#name;
        return this.#config(event);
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
      default:
        return undefined;
    }
  }

  #plugin({ id, name, phase, at, service, optional, blockedBy }: EventOf<"plugin">): LogRecord {
    const kind = optional ? "Optional service" : service ? "Service" : "Plugin";
    const subject = name === undefined ? "An unnamed plugin" : `${kind} ${JSON.stringify(name)}`;
    const fields = { ...(name && { plugin: name }), phase, ...(optional && { optional }) };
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

  #service(event: EventOf<"service">): LogRecord | undefined {
    const { cause, consequence, current, stale } = event;
    // These failures are over at once, so they never become a problem.
    if (cause === "cleanup.failed" && consequence !== "error")
      return serviceRecord(event, "warn", "has a cleanup that failed");
    if (!current && consequence === "warning")
      return serviceRecord(event, "warn", "has an old instance that failed");

    if (cause === "stale" && !stale) return undefined;
    const news = cause === "state" && current ? this.#entered(event) : SERVICE_NEWS[cause];
    return news === undefined ? undefined : serviceRecord(event, "info", news);
  }

  #entered({ name, state, instance }: EventOf<"service">): string | undefined {
    const wasOff = this.#off.delete(name);
    if (state === "off") {
      this.#off.add(name);
      return wasOff ? undefined : "is off";
    }
    if (state !== "waiting") return undefined;
    if (wasOff) return "was switched on";
    return instance > 1 && !this.#problems.concerns(name) ? "is restarting" : undefined;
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

/** What a service did, for the causes that are no problem and need no more than a few words. */
const SERVICE_NEWS: Partial<Record<ServiceCause, string>> = {
  takeover: "was refreshed",
  stale: "had its settings changed",
  "task.returned": "has a task that returned",
  "task.paused": "has paused a task until what it needs is healthy",
  "task.resumed": "has resumed a task",
};

function serviceRecord(event: EventOf<"service">, level: Level, what: string): LogRecord {
  const { name, optional, state, instance, error } = event;
  const message = `${optional ? "Optional service" : "Service"} ${JSON.stringify(name)} ${what}`;
  const fields = { plugin: name, state, instance, ...(optional && { optional }) };
  return { level, message, fields: level === "warn" ? { ...fields, error } : fields };
}

/** The services tell of the outcome themselves, but nothing else would say why their users stop. */
function refreshRecord(event: EventOf<"refresh">): LogRecord {
  const { kind, state, roots, services, tries, nextAt } = event;
  const names = listNames(roots);
  const listed = services.slice(0, MAX_NAMES);
  const fields = { state, services: listed, tries, ...(nextAt && { nextAt }) };
  if (state !== "stopping" || services.length === roots.length)
    return { level: "debug", message: `The ${kind} of ${names} is ${state}`, fields };
  return { level: "info", message: `Stopping ${names} with the services that need it`, fields };
}
