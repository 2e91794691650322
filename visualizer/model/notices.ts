import type { EventOf } from "../../src/inspect/stream/StreamEvent.js";
import type { AppRecord } from "./AppRecord.js";
import {
  conditionOf,
  healthOverTime,
  isUnwell,
  type Condition,
  type ConditionPeriod,
} from "./healthOverTime.js";
import { nameOf, periodIn } from "./PluginSpan.js";
import { isTroubled, pluginStatus, statusTone } from "./pluginStatus.js";
import { wholeReason } from "./readError.js";
import { describeRest, isFailure, type ServiceEntry } from "./ServiceLog.js";
import type { Tone } from "./tones.js";
import { attemptLabel, counted, listed, roughDuration } from "./wording.js";

/** Something that a person who looks at an app should know. */
export interface Notice {
  /** A `change` is under way, or has not been applied. What came `earlier` is over. */
  kind: "problem" | "change" | "earlier";
  app: AppRecord;
  /** The plugin or service that it leads to. */
  name: string;
  /** Given if it is about one instance, and not about the service. */
  instance?: number;
  status: string;
  tone: Tone;
  /** When it began, or for an earlier one when it ended. */
  at: number;
  reasons: string[];
  /** Whether the plugins that need this one suffer from it. */
  affectsUsers?: boolean;
  /** What happens next, and when if that is known. */
  next?: { words: string; at?: number | undefined; aside?: string } | undefined;
}

type Refresh = ReturnType<AppRecord["refreshes"]["at"]>[number];

/** These come with an error of their own, which is not why the service is in its state. */
const SIDE_FAILURES: ServiceEntry["cause"][] = ["check.failed", "cleanup.failed", "refresh.failed"];

const UNTIL_RESTART = { words: "It stays so until it is restarted" };

/** All that is to be said of one app just after the entry `seq`, in no order. */
export function noticesOf(app: AppRecord, seq: number): Notice[] {
  const services = app.services.allAt(seq);
  const refreshes = app.refreshes.at(seq);
  const replaced = new Set(refreshes.flatMap(({ latest }) => latest.services));
  const stale = services.filter(({ name, stale }) => stale && !replaced.has(name));
  return [
    ...pluginProblems(app, seq),
    ...services.flatMap((status) => serviceNotices(app, status, seq)),
    ...refreshes.map((refresh) => refreshNotice(app, refresh, seq)),
    ...stale.map(({ name }) => staleNotice(app, name, seq)),
    ...refusedReload(app, seq),
  ];
}

/** The plugins that have failed, in their start or their stop, and the needs that no plugin meets. */
function pluginProblems(app: AppRecord, seq: number): Notice[] {
  const { plugins, named } = app.timeline;
  const problem = { kind: "problem", app, tone: "bad", affectsUsers: true } as const;
  const failed: Notice[] = [];
  const missing = new Map<string, Notice>();
  for (const plugin of plugins.values()) {
    const status = pluginStatus(app, plugin, seq);
    const { at } = plugin.changes[0]!;
    for (const name of status === "not added" ? [] : (plugin.needs ?? [])) {
      if (named.has(name) || missing.has(name)) continue;
      const reasons = ["No plugin has this name."];
      missing.set(name, { ...problem, name, status: "missing", at, reasons });
    }
    const service = plugin.isService ? app.services.statusAt(plugin.name!, seq) : undefined;
    if (!isTroubled(status) || (service && isUnwell(conditionOf(service)))) continue;
    const name = nameOf(plugin);
    const failure = app.latestError(name, seq);
    const reasons = failure ? [wholeReason(failure.error)] : [];
    const since = periodIn(plugin, "failed", seq)?.from.at ?? at;
    failed.push({
      ...problem,
      name,
      status,
      at: since,
      reasons,
      affectsUsers: status === "failed",
    });
  }
  return [...failed, ...missing.values()];
}

function serviceNotices(app: AppRecord, status: ServiceEntry, seq: number): Notice[] {
  const { name, state } = status;
  const entries = app.services.entriesUpTo(name, seq);
  const { periods } = healthOverTime(entries);
  const old = app.services.othersAt(name, seq).old.flatMap((one) => oldInstance(app, one, entries));
  const condition = conditionOf(status);
  if (!isUnwell(condition)) return [...old, ...earlierTrouble(app, periods, entries)];

  const isStop = pluginStatus(app, app.timeline.named.get(name), seq) === "stop failed";
  const lastWell = periods.findLastIndex((period) => !isUnwell(period.condition));
  const problem: Notice = {
    kind: "problem",
    app,
    name,
    affectsUsers: !isStop,
    status: isStop ? "stop failed" : wordFor(condition!),
    tone: statusTone(state, status),
    at: periods[lastWell + 1]!.from.at,
    reasons: reasonsOf(status, entries),
    next: app.stopAt(seq) ? undefined : nextStepOf(app, status, entries, seq),
  };
  return [problem, ...old];
}

/** The latest trouble that a service has recovered from, or was stopped in. */
function earlierTrouble(
  app: AppRecord,
  periods: readonly ConditionPeriod[],
  entries: readonly ServiceEntry[],
): Notice[] {
  const period = periods.findLast(({ condition }, index) => {
    const next = periods[index + 1]?.condition;
    // A service that failed and was then stopped is still a problem.
    return (
      isUnwell(condition) && (next === "up" || (next === "stopping" && condition !== "failed"))
    );
  });
  if (!period?.to) return [];
  const { condition, from, to, latest } = period;
  const status = `was ${wordFor(condition)} for ${roughDuration(to.at - from.at)}`;
  const reasons = reasonsOf(latest, entries);
  return [{ kind: "earlier", app, name: latest.name, status, tone: "idle", at: to.at, reasons }];
}

/** It is the app that is `degraded`. The service that makes it so is `unhealthy`. */
function wordFor(condition: Condition): string {
  return condition === "degraded" ? "unhealthy" : condition;
}

/** Each failing check's reason, and the service's own error if the checks do not account for it. */
function reasonsOf(status: ServiceEntry, entries: readonly ServiceEntry[]): string[] {
  const { state, checks, nextAt } = status;
  const reasons = checks.flatMap(({ name, result, error, failures }, index) => {
    const times = failures > 1 ? ` ${counted(failures, "time")}` : "";
    return result === "failed"
      ? `Check ${name || index + 1} failed${times}: ${wholeReason(error)}`
      : [];
  });
  if (state === "unhealthy" && reasons.length && nextAt === undefined) return reasons;

  const isOwnFailure = (entry: ServiceEntry): boolean =>
    entry.current && isFailure(entry) && !SIDE_FAILURES.includes(entry.cause);
  const failure = entries.findLast((entry) => entry.seq <= status.seq && isOwnFailure(entry));
  const { error } = failure ?? status;
  if (error === undefined) return reasons;
  const isTaskRetried = failure?.cause === "task.failed" && state === "unhealthy";
  return [...reasons, `${isTaskRetried ? "A task threw: " : ""}${wholeReason(error)}`];
}

function nextStepOf(
  app: AppRecord,
  status: ServiceEntry,
  entries: readonly ServiceEntry[],
  seq: number,
): Notice["next"] {
  const { state, nextAt, attempt, checks } = status;
  if (state === "failed") {
    const isRunning = app.stayAt(seq).state === "running";
    return isRunning ? UNTIL_RESTART : undefined;
  }
  if (state === "retrying") {
    const aside = attemptLabel({ ...status, attempt: attempt + 1 });
    return { words: "Trying again", at: nextAt, aside };
  }
  if (state === "waiting") return { words: "Trying again when its needs are up" };
  if (state !== "unhealthy") return { words: "Trying again now", aside: attemptLabel(status) };
  if (nextAt !== undefined) return { words: "Running the task again", at: nextAt };

  const pauses = checks.flatMap(({ result, every }) => (result === "failed" ? every : []));
  if (!pauses.length && status.optional) return { words: "It is about to be restarted" };
  if (!pauses.length)
    return status.health === "degraded" ? { words: "The task is running again" } : UNTIL_RESTART;
  const lastRun = entries.findLast(({ cause }) => cause === "check.failed") ?? status;
  return { words: "Checking again", at: lastRun.at + Math.min(...pauses) };
}

/** An old instance that only waits for its users is counted in the notice of its refresh. */
function oldInstance(
  app: AppRecord,
  old: ServiceEntry,
  entries: readonly ServiceEntry[],
): Notice[] {
  const { name, instance, state, since } = old;
  if (state !== "stopping") return [];
  const isSlow = entries.some(
    (entry) => entry.instance === instance && entry.cause === "stop.slow",
  );
  return [
    {
      app,
      name,
      instance,
      status: "finishing",
      at: since,
      reasons: [],
      ...(isSlow ? { kind: "problem", tone: "warn" } : { kind: "change", tone: "busy" }),
      next: { words: `This old instance waits for ${describeRest(old)}` },
    },
  ];
}

function refreshNotice(app: AppRecord, { latest, entries }: Refresh, seq: number): Notice {
  const { kind, state, roots, nextAt } = latest;
  const about = { app, name: roots[0]!, at: entries[0]!.at };
  const failure = entries.findLast((entry) => "error" in entry);
  // A service that fails to restart has a notice of its own.
  if (!failure || kind === "restart" || state === "retiring") {
    const status = kind === "restart" ? "restarting" : "refreshing";
    const next = { words: progressOf(app, latest, seq) };
    return { ...about, kind: "change", status, tone: "busy", reasons: [], next };
  }
  const times = failure.tries > 1 ? ` ${counted(failure.tries, "time")}` : "";
  return {
    ...about,
    kind: "problem",
    status: "refresh failed",
    tone: "warn",
    reasons: [`A new ${failure.failed} failed${times}: ${wholeReason(failure.error)}`],
    next: { words: "The old instances carry on. Trying again", at: nextAt ?? latest.at },
  };
}

function staleNotice(app: AppRecord, name: string, seq: number): Notice {
  const entries = app.services.entriesUpTo(name, seq).filter(({ current }) => current);
  const sinceChange = entries.slice(entries.findLastIndex(({ stale }) => !stale) + 1);
  const failure = sinceChange.findLast(({ cause }) => cause === "refresh.failed");
  return {
    kind: "change",
    app,
    name,
    status: "stale",
    tone: "warn",
    at: sinceChange[0]!.at,
    reasons: failure ? [`Its refresh failed: ${wholeReason(failure.error)}`] : [],
    next: { words: "Its table has changed, and it runs on with the old one" },
  };
}

function progressOf(app: AppRecord, refresh: EventOf<"refresh">, seq: number): string {
  const { kind, state, services } = refresh;
  if (state === "stopping") return `Stopping ${counted(services.length, "service")} first`;
  if (state === "undoing") return "The new instances are being stopped again";
  if (state === "checking") return "The new instances are up, and are being checked";
  if (state === "retiring") {
    const old = services.filter((name) => app.services.othersAt(name, seq).old.length);
    return `The new instances are in use, and ${services.length - old.length} of ${services.length} old ones have ended`;
  }
  const fresh = services.map((name) =>
    kind === "restart" ? app.services.statusAt(name, seq) : app.services.othersAt(name, seq).next,
  );
  const namesIn = (wanted: string): string[] =>
    services.filter((_, at) => fresh[at]?.state === wanted);
  const starting = namesIn("starting");
  const progress = `New instances: ${namesIn("up").length} of ${services.length} up`;
  return starting.length ? `${progress}, waiting for ${listed(starting)}` : progress;
}

/** Nothing says when a bad file has been put back as it was, so this is never called a present problem. */
function refusedReload(app: AppRecord, seq: number): Notice[] {
  const latest = app.history.entries.findLast(
    (entry) => entry.type === "refused" && entry.seq <= seq,
  );
  if (latest?.type !== "refused") return [];
  const reasons = [wholeReason(latest.error)];
  return [
    {
      kind: "earlier",
      app,
      name: "config",
      status: "was not reloaded",
      tone: "idle",
      at: latest.lastAt,
      reasons,
    },
  ];
}
