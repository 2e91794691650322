import { formatKey } from "../../machines/config/keys.js";
import type { ConfigChange, EventOf } from "../../src/inspect/stream/StreamEvent.js";
import type { Logged } from "./events.js";
import { readError } from "./readError.js";
import { describeRest, isFailure } from "./ServiceLog.js";
import type { Timeline } from "./Timeline.js";
import { activeStates, clipped, counted, duration, listed, preview } from "./wording.js";

/** What the log says of an event. */
export interface LogLine {
  text: string;
  /** The plugin or service that it is about. */
  plugin?: string | undefined;
  isFailure?: boolean;
  /** Set if a second event, of the other half, may tell of the same failure. */
  half?: "failure" | "error" | undefined;
  /** From a service's failure until it is well again, its events with the same `step` share a row. */
  episode?: { of: string; step: string; isWell: boolean };
}

const MAX_LENGTH = 300;

/**
 * An event's line in the log, or undefined if another event tells of the same thing.
 * Call it before the timeline has taken the event.
 */
export function logLine(event: Logged, timeline: Timeline): LogLine | undefined {
  switch (event.type) {
    case "transition":
      return { text: `${event.from} → ${event.to}` };
    case "plugin": {
      const { name: plugin, phase, service } = event;
      if (service) return undefined;
      const line = { text: `${plugin ?? "anonymous"} ${phase}`, plugin };
      return phase === "failed" ? { ...line, isFailure: true, half: "failure" } : line;
    }
    case "lock": {
      const { kind, label, plugin } = event;
      if (kind === "plugin") return undefined;
      return { text: plugin && plugin !== label ? `${label}, by ${plugin}` : label };
    }
    case "release": {
      const lock = timeline.locks.get(event.id);
      if (!lock) return { text: "an earlier lock" };
      if (lock.kind === "plugin") return undefined;
      return { text: `${lock.label}, after ${duration(event.at - lock.from.at)}` };
    }
    case "error": {
      const { plugin, error } = event;
      const { name, message } = readError(error);
      const text = `${plugin === undefined ? "" : `${plugin} failed: `}${name}: ${message}`;
      return { text: clipped(text, MAX_LENGTH), plugin, isFailure: true, half: "error" };
    }
    case "config":
      return { text: event.builtIn ? "built-in defaults" : describeChanges(event.changes) };
    case "service":
      return serviceLine(event);
    case "refresh":
      return refreshLine(event);
    case "actor":
      return actorLine(event);
    case "refused":
      return { text: `reload${reasonOf(event.error)}`, isFailure: true };
    case "lateStart":
      return { text: event.isWaiting ? "waiting for plugins that came late" : "no longer waiting" };
    case "mount":
    case "unmount":
      return { text: event.child };
    case "gap":
      return { text: "" };
  }
}

function serviceLine(event: EventOf<"service">): LogLine | undefined {
  const { name, instance, current, cause, state, health } = event;
  const words = describeCause(event);
  if (words === undefined || event.consequence === "refresh") return undefined;
  const failure = isFailure(event);
  const text = words + (failure ? reasonOf(event.error) : "");
  // The first instance has a number only where it could be taken for another.
  const isOnlyOne = instance === 1 && current && state !== "stopping" && state !== "stopped";
  return {
    text: `${name}${isOnlyOne ? "" : ` #${instance}`} ${text}`,
    plugin: name,
    isFailure: failure,
    half: event.consequence === "error" ? "failure" : undefined,
    episode: {
      of: name,
      step: `${current} ${withoutNumbers(text)}`,
      isWell: current && !failure && cause !== "stale" && health === "up" && isSettled(state),
    },
  };
}

function isSettled(state: string): boolean {
  return state === "up" || state === "off";
}

function describeCause({
  cause,
  state,
  attempt,
  stale,
  waitingFor,
}: EventOf<"service">): string | undefined {
  switch (cause) {
    case "state":
      return state === "starting" && attempt > 1 ? "tries again" : state;
    case "takeover":
      return "took over";
    case "stale":
      return stale ? "is stale" : "is no longer stale";
    case "stop.slow":
      return `still waits for ${describeRest({ waitingFor })}`;
    case "attempt.failed":
    case "check.failed":
    case "check.passed":
    case "task.failed":
    case "task.recovered":
    case "actor.failed":
    case "cleanup.failed":
      return cause.replace(".", " ");
    // The refresh's own event tells of its failure, and a short wait is no news.
    case "refresh.failed":
    case "stop.waiting":
      return undefined;
  }
}

function refreshLine(event: EventOf<"refresh">): LogLine {
  const { kind, state, roots, services, failed, error } = event;
  const isFailed = error !== undefined && state === "undoing";
  let step: string = state;
  if (isFailed) step = `failed in ${failed}${reasonOf(error)}`;
  else if (state === "starting") step = `starting ${counted(services.length, "service")}`;
  else if (state === "done" && error !== undefined) step = "ended without success";
  const text = `${kind} of ${listed(roots)} ${step}`;
  return {
    text,
    isFailure: isFailed,
    episode: {
      of: roots[0]!,
      step: withoutNumbers(text),
      isWell: kind === "refresh" && state === "done",
    },
  };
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

/** Two failures that differ only in a count, a time or a port are the same failure. */
function withoutNumbers(text: string): string {
  return text.replaceAll(/\d+/g, "0");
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
