import { formatKey } from "../../machines/config/keys.js";
import type { EventOf, ConfigChange } from "../../src/inspect/stream/StreamEvent.js";
import type { Logged } from "./events.js";
import { readError } from "./readError.js";
import type { Timeline } from "./Timeline.js";
import { attemptLabel, clipped, duration, preview } from "./wording.js";

/** An event's line in the log. Call it before the timeline has taken the event. */
export function summarize(event: Logged, timeline: Timeline): string {
  switch (event.type) {
    case "transition":
      return `${event.from} → ${event.to}`;
    case "plugin":
      return `${event.name ?? "anonymous"} ${event.phase}`;
    case "lock":
      return event.plugin && event.plugin !== event.label
        ? `${event.label}, by ${event.plugin}`
        : event.label;
    case "release": {
      const lock = timeline.locks.get(event.id);
      return lock ? `${lock.label}, after ${duration(event.at - lock.from.at)}` : "an earlier lock";
    }
    case "error": {
      const { name, message } = readError(event.error);
      return clipped(`${name}: ${message}`, 200);
    }
    case "config":
      return event.builtIn ? "built-in defaults" : summarizeChanges(event.changes);
    case "service":
      return clipped(summarizeService(event), 200);
    case "refused":
      return clipped(`reload: ${readError(event.error).message}`, 200);
    case "lateStart":
      return event.isWaiting ? "waiting for plugins that came late" : "no longer waiting";
    case "refresh":
      return `${event.kind} ${event.state}`;
    case "actor":
      return event.id;
    case "mount":
    case "unmount":
      return event.child;
    case "gap":
      return "";
  }
}

function summarizeService(event: EventOf<"service">): string {
  const { name, instance, cause, state, attempt, stale, error } = event;
  const subject = instance > 1 ? `${name} #${instance}` : name;
  if (cause === "takeover") return `${subject} took over`;
  if (cause === "stale") return `${subject} is ${stale ? "stale" : "no longer stale"}`;
  if (cause === "state") {
    const isRetry = state === "starting" && attempt > 1;
    return `${subject} ${state}${isRetry ? `, ${attemptLabel(event)}` : ""}`;
  }
  const reason = cause.endsWith(".failed") ? `: ${readError(error).message}` : "";
  return `${subject} ${cause.replace(".", " ")}${reason}`;
}

function summarizeChanges(changes: readonly ConfigChange[]): string {
  const [only] = changes;
  if (only && changes.length === 1) {
    const outcome = only.after === undefined ? "removed" : `= ${preview(only.after)}`;
    return `${formatKey(only.path)} ${outcome}`;
  }
  const keys = changes.slice(0, 5).map(({ path }) => formatKey(path));
  const more = changes.length - keys.length;
  return keys.join(", ") + (more ? ` and ${more.toLocaleString("en")} more` : "");
}
