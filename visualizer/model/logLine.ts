import { formatKey } from "../../machines/config/keys.js";
import type { EventOf, ShownProblem, StreamEvent } from "../../src/inspect/stream/StreamEvent.js";
import { readError } from "./readError.js";
import { describeRest, type ServiceLog } from "./ServiceLog.js";
import type { Moment } from "./time.js";
import type { Timeline } from "./Timeline.js";
import type { Tracks } from "./Tracks.js";
import { activeStates, counted, duration, listed, preview } from "./wording.js";

/** An event with a place in the log. A gap stands half a step after the entry before it. */
export type Logged = Exclude<StreamEvent, { type: "app" | "snapshot" | "serviceChart" }> & Moment;

/** It has no `change` if it tells only how the problem stood after a gap. */
export type ProblemEntry = ShownProblem & Moment & { change?: EventOf<"problem">["change"] };

/** What is known of the app from before the event. */
interface Earlier {
  timeline: Timeline;
  services: ServiceLog;
  problems: Tracks<ProblemEntry>;
}

/**
 * An event's line in the log, or undefined if another event tells of the same thing.
 * Call it before the app has taken the event. A problem has rows for its beginning and its end,
 * so the tries and the failures in between have none.
 */
export function logLine(event: Logged, app: Earlier): string | undefined {
  switch (event.type) {
    case "transition":
      return `${event.from} → ${event.to}`;
    case "plugin": {
      const { name = "anonymous", phase, service } = event;
      return service || phase === "failed" ? undefined : `${name} ${phase}`;
    }
    case "lock": {
      const { kind, label, plugin } = event;
      if (kind === "plugin") return undefined;
      return plugin && plugin !== label ? `${label}, by ${plugin}` : label;
    }
    case "release": {
      const lock = app.timeline.locks.get(event.id);
      if (!lock) return "an earlier lock";
      if (lock.kind === "plugin") return undefined;
      return `${lock.label}, after ${duration(event.at - lock.from.at)}`;
    }
    case "error": {
      const { name, message } = readError(event.error);
      return `${event.plugin === undefined ? "" : `${event.plugin} failed: `}${name}: ${message}`;
    }
    case "config":
      return event.builtIn ? "built-in defaults" : describeChanges(event);
    case "problem": {
      const { id, code, summary, message, since } = event.problem;
      if (event.change === "end") return `over after ${duration(event.at - since)}: ${summary}`;
      return app.problems.entriesUpTo(id, Infinity).at(-1)?.code === code ? undefined : message;
    }
    case "service":
      return serviceLine(event, app.services);
    case "refresh":
      return refreshLine(event);
    case "actor":
      return actorLine(event);
    case "lateStart":
      return event.isWaiting ? "waiting for plugins that came late" : "no longer waiting";
    case "mount":
    case "unmount":
      return event.child;
    case "gap":
      return `${counted(event.dropped, "event")} dropped`;
    default:
      return undefined;
  }
}

function serviceLine(event: EventOf<"service">, services: ServiceLog): string | undefined {
  const { name, instance, current, state } = event;
  const inUse = services.statusAt(name, Infinity);
  // Until it takes over, the rows of its refresh tell of a new instance.
  if (!current && instance > (inUse?.instance ?? 0)) return undefined;
  const words = describeCause(event, inUse?.state);
  // The first instance has a number only where it could be taken for another.
  const isOnlyOne = instance === 1 && current && state !== "stopping" && state !== "stopped";
  return words && `${name}${isOnlyOne ? "" : ` #${instance}`} ${words}`;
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
      return `cleanup failed: ${readError(error).message}`;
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

function refreshLine(event: EventOf<"refresh">): string | undefined {
  const { kind, state, roots, services, tries, error } = event;
  const subject = `${kind} of ${listed(roots)}`;
  if (state === "done")
    return `${subject} ${error === undefined ? "done" : "ended without success"}`;
  if (tries > 1) return undefined;
  return `${subject} ${state}${state === "starting" ? ` ${counted(services.length, "service")}` : ""}`;
}

function actorLine({ service, instance, id, status, state, event }: EventOf<"actor">): string {
  const subject = `${service}${instance > 1 ? ` #${instance}` : ""} / ${id}`;
  if (status !== "active") return `${subject} ${status === "error" ? "ended in an error" : status}`;
  const place = state === undefined ? "active" : `in ${listed(activeStates(state))}`;
  return `${subject} ${place}${event?.startsWith("xstate.") === false ? `, on ${event}` : ""}`;
}

function describeChanges({ changes }: EventOf<"config">): string {
  const keys = listed(changes.map(({ path }) => formatKey(path)));
  if (changes.length !== 1) return keys;
  const { after } = changes[0]!;
  return after === undefined ? `${keys} removed` : `${keys} = ${preview(after)}`;
}
