import { formatKey } from "../../machines/config/keys.js";
import type { ConfigChange, EventOf } from "../../src/inspect/stream/StreamEvent.js";
import type { Logged, ProblemEntry } from "./events.js";
import { readError } from "./readError.js";
import { describeRest, type ServiceLog } from "./ServiceLog.js";
import type { Timeline } from "./Timeline.js";
import type { Tracks } from "./Tracks.js";
import { activeStates, clipped, counted, duration, listed, preview } from "./wording.js";

/** What the log says of an event. */
export interface LogLine {
  text: string;
  /** The plugin or service that it is about. */
  plugin?: string | undefined;
  isFailure?: boolean;
}

/** What is known of the app from before the event. */
interface Earlier {
  timeline: Timeline;
  services: ServiceLog;
  problems: Tracks<ProblemEntry>;
}

const MAX_LENGTH = 300;

/**
 * An event's line in the log, or undefined if another event tells of the same thing.
 * Call it before the app has taken the event. A problem has rows for its beginning and its end,
 * so the tries and the failures in between have none.
 */
export function logLine(event: Logged, app: Earlier): LogLine | undefined {
  switch (event.type) {
    case "transition":
      return { text: `${event.from} → ${event.to}` };
    case "plugin": {
      const { name: plugin, phase, service } = event;
      if (service || phase === "failed") return undefined;
      return { text: `${plugin ?? "anonymous"} ${phase}`, plugin };
    }
    case "lock": {
      const { kind, label, plugin } = event;
      if (kind === "plugin") return undefined;
      return { text: plugin && plugin !== label ? `${label}, by ${plugin}` : label };
    }
    case "release": {
      const lock = app.timeline.locks.get(event.id);
      if (!lock) return { text: "an earlier lock" };
      if (lock.kind === "plugin") return undefined;
      return { text: `${lock.label}, after ${duration(event.at - lock.from.at)}` };
    }
    case "error": {
      const { plugin, error } = event;
      const { name, message } = readError(error);
      const text = `${plugin === undefined ? "" : `${plugin} failed: `}${name}: ${message}`;
      return { text: clipped(text, MAX_LENGTH), plugin, isFailure: true };
    }
    case "config":
      return { text: event.builtIn ? "built-in defaults" : describeChanges(event.changes) };
    case "problem":
      return problemLine(event, app);
    case "service":
      return serviceLine(event, app.services);
    case "refresh":
      return refreshLine(event);
    case "actor":
      return actorLine(event);
    case "lateStart":
      return { text: event.isWaiting ? "waiting for plugins that came late" : "no longer waiting" };
    case "mount":
    case "unmount":
      return { text: event.child };
    case "gap":
      return { text: `${counted(event.dropped, "event")} dropped` };
    default:
      return undefined;
  }
}

function problemLine(event: EventOf<"problem">, { problems }: Earlier): LogLine | undefined {
  const { id, code, service: plugin, summary, message, since } = event.problem;
  if (event.change === "end")
    return { text: `over after ${duration(event.at - since)}: ${summary}`, plugin };
  if (problems.entriesUpTo(id, Infinity).at(-1)?.code === code) return undefined;
  return { text: clipped(message, MAX_LENGTH), plugin, isFailure: true };
}

function serviceLine(event: EventOf<"service">, services: ServiceLog): LogLine | undefined {
  const { name, instance, current, state } = event;
  const inUse = services.statusAt(name, Infinity);
  // Until it takes over, the rows of its refresh tell of a new instance.
  if (!current && instance > (inUse?.instance ?? 0)) return undefined;
  const words = describeCause(event, inUse?.state);
  if (words === undefined) return undefined;
  // The first instance has a number only where it could be taken for another.
  const isOnlyOne = instance === 1 && current && state !== "stopping" && state !== "stopped";
  return { text: `${name}${isOnlyOne ? "" : ` #${instance}`} ${words}`, plugin: name };
}

function describeCause(event: EventOf<"service">, stateBefore?: string): string | undefined {
  const { cause, current, state, attempt, stale, error } = event;
  switch (cause) {
    case "takeover":
      return "took over";
    case "stale":
      return stale ? "is stale" : "is no longer stale";
    case "stop.slow":
      return `still waits for ${describeRest(event)}`;
    case "cleanup.failed":
      return `cleanup failed${reasonOf(error)}`;
    case "task.returned":
    case "task.paused":
    case "task.resumed":
      return cause.replace(".", " ");
    default: {
      const isRetry = state === "retrying" || (state === "starting" && attempt > 1);
      const isNews = cause === "state" || (current && state !== stateBefore);
      return isNews && !isRetry ? state : undefined;
    }
  }
}

function refreshLine(event: EventOf<"refresh">): LogLine | undefined {
  const { kind, state, roots, services, tries, error } = event;
  if (tries > 1 && state !== "done") return undefined;
  let step: string = state;
  if (state === "starting") step = `starting ${counted(services.length, "service")}`;
  else if (state === "done" && error !== undefined) step = "ended without success";
  return { text: `${kind} of ${listed(roots)} ${step}` };
}

function actorLine({ service, instance, id, status, state, event }: EventOf<"actor">): LogLine {
  const subject = `${service}${instance > 1 ? ` #${instance}` : ""} / ${id}`;
  if (status !== "active") {
    return { text: `${subject} ${status === "error" ? "ended in an error" : status}` };
  }
  const place = state === undefined ? "active" : `in ${listed(activeStates(state))}`;
  return {
    text: `${subject} ${place}${event?.startsWith("xstate.") === false ? `, on ${event}` : ""}`,
  };
}

function reasonOf(error: unknown): string {
  return error === undefined ? "" : `: ${clipped(readError(error).message, MAX_LENGTH)}`;
}

function describeChanges(changes: readonly ConfigChange[]): string {
  const [only] = changes;
  if (only && changes.length === 1) {
    const outcome = only.after === undefined ? "removed" : `= ${preview(only.after)}`;
    return `${formatKey(only.path)} ${outcome}`;
  }
  const keys = changes.slice(0, 5).map(({ path }) => formatKey(path));
  const more = changes.length - keys.length;
  return keys.join(", ") + (more ? ` and ${more.toLocaleString("en")} more` : "");
}
