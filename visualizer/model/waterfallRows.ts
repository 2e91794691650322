import type { AppRecord } from "./AppRecord.js";
import {
  healthOverTime,
  isUnwell,
  type ConditionPeriod,
  type HealthOverTime,
} from "./healthOverTime.js";
import {
  lengthOf,
  nameOf,
  periodIn,
  totalOf,
  type Period,
  type PhasePeriod,
  type PluginSpan,
} from "./PluginSpan.js";
import { isTroubled, pluginStatus, statusTone, wasGivenUp } from "./pluginStatus.js";
import type { LockSpan } from "./Timeline.js";
import type { Tone } from "./tones.js";
import { compareNames } from "./wording.js";

export interface Bar extends Period {
  kind: "queued" | "start" | "given-up" | "failed" | "stop" | "lock" | "unknown";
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

/** A service's health, without its first start and its last stop. Bars stand for those two. */
function healthBetween(
  app: AppRecord,
  name: string,
  start: Period | undefined,
  stop: Period | undefined,
): HealthOverTime {
  const health = healthOverTime(app.services.entriesUpTo(name, Infinity), app.gap);
  const isBetween = ({ condition, from }: ConditionPeriod): boolean => {
    if (condition === "stopping") return from.at < (stop?.from.at ?? Infinity);
    return condition !== "starting" || from.seq > (start?.to?.seq ?? Infinity);
  };
  return { ...health, periods: health.periods.filter(isBetween) };
}

function pluginRow(app: AppRecord, plugin: PluginSpan): WaterfallRow {
  const queue = periodIn(plugin, "waiting");
  const start = periodIn(plugin, "starting");
  const stop = periodIn(plugin, "stopping");
  const ordinary = wasGivenUp(plugin) ? "given-up" : "start";
  const bars: Bar[] = [];
  if (queue) bars.push(barOf(queue, "queued"));
  if (start) bars.push(barOf(start, ordinary));
  if (stop) bars.push(barOf(stop, "stop"));
  const status = pluginStatus(app, plugin, Infinity);
  const period = app.stopAt(Infinity) ? stop : start;
  const work = period?.to?.phase === "unknown" ? undefined : period;
  const health = plugin.isService ? healthBetween(app, plugin.name!, start, stop) : undefined;
  const service = plugin.isService ? app.services.statusAt(plugin.name!, Infinity) : undefined;
  const tone = isTroubled(status) ? statusTone(status, service) : undefined;
  const unwell = app.stopAt(Infinity)
    ? []
    : health?.periods.filter(({ condition }) => isUnwell(condition));
  const name = nameOf(plugin);
  return { kind: "plugin", name, span: plugin, plugin, status, tone, work, bars, health, unwell };
}

function barOf(period: PhasePeriod, ordinary: Bar["kind"]): Bar {
  const next = period.to?.phase;
  return { ...period, kind: next === "failed" || next === "unknown" ? next : ordinary };
}

function lockRow(lock: LockSpan, plugin: PluginSpan | undefined): WaterfallRow {
  const { label: name, from, to } = lock;
  const bars: Bar[] = [{ kind: "lock", from, to }];
  const status = to ? "released" : "held";
  return { kind: "lock", name, span: lock, plugin, status, work: lock, bars };
}
