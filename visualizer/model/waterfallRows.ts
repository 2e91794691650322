import type { AppRecord } from "./AppRecord.js";
import {
  healthOverTime,
  isUnwell,
  type ConditionPeriod,
  type HealthOverTime,
} from "./healthOverTime.js";
import { lengthOf, nameOf, periodIn, totalOf, type Period, type PluginSpan } from "./PluginSpan.js";
import { isTroubled, pluginStatus, statusTone, wasGivenUp } from "./pluginStatus.js";
import type { LockSpan } from "./Timeline.js";
import type { Tone } from "./tones.js";
import { compareNames } from "./wording.js";

export interface Bar extends Period {
  /** An `attempt` is the instant at which an attempt of a service failed and was to be retried. */
  kind: "queued" | "start" | "given-up" | "failed" | "stop" | "lock" | "attempt";
}

export interface WaterfallRow {
  kind: "plugin" | "lock";
  name: string;
  span: PluginSpan | LockSpan;
  /** The plugin that this is, or that this lock belongs to. */
  plugin: PluginSpan | undefined;
  status: string;
  /** Given if the status is one of trouble. */
  tone?: Tone | undefined;
  /** The plugin's start, or its stop once the app stops, or the time for which the lock was held. */
  work: Period | undefined;
  bars: Bar[];
  /** For a service: how it has been since its first start. */
  health?: HealthOverTime | undefined;
  /** Its periods of ill health. Once the app stops they no longer count. */
  unwell?: Period[] | undefined;
}

/** A plugin with its locks after it, or a lock of no plugin. These rows stay together. */
type RowGroup = [WaterfallRow, ...WaterfallRow[]];

export interface WaterfallChoices {
  order: "time" | "worst" | "name";
  /** Undefined for all rows. */
  subset: "critical" | "problems" | undefined;
  search: string;
}

/** The most failed attempts that are marked on one bar. */
const MAX_ATTEMPTS = 20;

/** The plugins in the order in which they began to start, and then the locks of no plugin. */
export function waterfallGroups(app: AppRecord): RowGroup[] {
  const { plugins, locks } = app.timeline;
  const groups = new Map<WaterfallRow["span"], RowGroup>();
  const rows = Array.from(plugins.values(), (plugin) => pluginRow(app, plugin));
  const began = ({ plugin }: WaterfallRow): number =>
    periodIn(plugin!, "starting")?.from.seq ?? Number.MAX_VALUE;
  for (const row of rows.sort((a, b) => began(a) - began(b))) groups.set(row.span, [row]);
  for (const lock of locks.values()) {
    const owner = plugins.get(lock.pluginId ?? 0);
    if (!owner) groups.set(lock, [lockRow(lock, undefined)]);
    // The lock that a plugin's own promise holds would only repeat the plugin's bar.
    else if (lock.kind !== "plugin") groups.get(owner)!.push(lockRow(lock, owner));
  }
  return [...groups.values()];
}

/** The rows to show, filtered and sorted. */
export function arrangeRows(
  app: AppRecord,
  groups: readonly RowGroup[],
  { order, subset, search }: WaterfallChoices,
  critical: ReadonlySet<WaterfallRow["span"]>,
  now: number,
): WaterfallRow[] {
  const text = search.trim().toLowerCase();
  const isInSubset = ({ span, status }: WaterfallRow): boolean =>
    !subset ||
    (subset === "critical" ? critical.has(span) : isTroubled(status) || status === "skipped");
  const shown = groups.filter(
    (rows) => rows.some(isInSubset) && rows.some(({ name }) => name.toLowerCase().includes(text)),
  );

  if (order === "worst") {
    const ranks = new Map(shown.map((rows) => [rows, rankAsWorst(app, rows, now)]));
    shown.sort((a, b) => {
      const [one, other] = [ranks.get(a)!, ranks.get(b)!];
      return other.trouble - one.trouble || other.unwell - one.unwell || other.work - one.work;
    });
  }
  if (order === "name") shown.sort(([a], [b]) => compareNames(a.name, b.name));
  return shown.flat();
}

/** What counts as worst follows the app: a slow start, then time in ill health, then a slow stop. */
function rankAsWorst(app: AppRecord, rows: RowGroup, now: number) {
  const [{ status, tone, unwell = [] }] = rows;
  const stop = app.stopAt(Infinity);
  const works = rows.flatMap(({ work }) => (work && work.from.seq >= (stop?.seq ?? 0) ? work : []));
  return {
    trouble: stop ? Number(status.endsWith("failed")) : Number(!!tone) + Number(tone === "bad"),
    unwell: totalOf(unwell, now),
    work: works.reduce((most, work) => Math.max(most, lengthOf(work, now)), -1),
  };
}

/** A service's health from the end of its first start until its stop. Bars stand for those two. */
function healthBetween(
  app: AppRecord,
  name: string,
  start: Period | undefined,
  stop: Period | undefined,
): HealthOverTime {
  const health = healthOverTime(app.services.entriesUpTo(name, Infinity));
  const isBetween = ({ condition, from, to }: ConditionPeriod): boolean => {
    if (condition === "stopping") return from.at < (stop?.from.at ?? Infinity);
    // An optional or a late service may retry its first start in a running app.
    if (condition === "retrying" && (to?.seq ?? app.seq + 1) > app.startEnd) return true;
    if (condition !== "starting" && condition !== "retrying") return true;
    return from.seq > (start?.to?.seq ?? Infinity);
  };
  return { ...health, periods: health.periods.filter(isBetween) };
}

function pluginRow(app: AppRecord, plugin: PluginSpan): WaterfallRow {
  const queue = periodIn(plugin, "waiting");
  const start = periodIn(plugin, "starting");
  const stop = periodIn(plugin, "stopping");
  const ordinary = wasGivenUp(plugin) ? "given-up" : "start";
  const bars: Bar[] = [];
  if (queue) bars.push({ ...queue, kind: "queued" });
  if (start) bars.push({ ...start, kind: start.to?.phase === "failed" ? "failed" : ordinary });
  if (stop) bars.push({ ...stop, kind: stop.to?.phase === "failed" ? "failed" : "stop" });
  if (plugin.isService) {
    const entries = app.services.entriesUpTo(plugin.name!, start?.to?.seq ?? Infinity);
    const failures = entries.filter(({ state }) => state === "retrying");
    for (const at of failures.slice(-MAX_ATTEMPTS))
      bars.push({ kind: "attempt", from: at, to: at });
  }
  const status = pluginStatus(app, plugin, Infinity);
  const work = app.stopAt(Infinity) ? stop : start;
  const health = plugin.isService ? healthBetween(app, plugin.name!, start, stop) : undefined;
  const service = plugin.isService ? app.services.statusAt(plugin.name!, Infinity) : undefined;
  const tone = isTroubled(status) ? statusTone(status, service) : undefined;
  const unwell = app.stopAt(Infinity)
    ? []
    : health?.periods.filter(({ condition }) => isUnwell(condition));
  const name = nameOf(plugin);
  return { kind: "plugin", name, span: plugin, plugin, status, tone, work, bars, health, unwell };
}

function lockRow(lock: LockSpan, plugin: PluginSpan | undefined): WaterfallRow {
  const { label: name, from, to } = lock;
  const bars: Bar[] = [{ kind: "lock", from, to }];
  const status = to ? "released" : "held";
  return { kind: "lock", name, span: lock, plugin, status, work: lock, bars };
}
