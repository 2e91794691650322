import type { AppRecord } from "./AppRecord.js";
import type { Span } from "./criticalPath.js";
import { healthMarks } from "./healthMarks.js";
import { standingOf, wasGivenUp } from "./standingOf.js";
import { sum } from "./numbers.js";
import { lengthOf, type Mark } from "./time.js";
import { isTimed, workIn, type LockSpan, type PluginSpan, type Work } from "./Timeline.js";
import { isAlarming, toneOf, type Tone } from "./tones.js";

export interface WaterfallRow {
  kind: "plugin" | "lock";
  name: string;
  span: Span;
  /** The id of the plugin that this is, or that this lock belongs to. */
  pluginId: number | undefined;
  status: string;
  tone: Tone;
  /** The plugin's start, or its stop once the app stops, or the time for which the lock was held. */
  work?: Work | undefined;
  marks: Mark[];
  /** A service's periods of ill health. Once the app stops they no longer count. */
  unwell: Mark[];
}

/** A plugin with its locks after it, or a lock of no plugin. These rows stay together. */
type RowGroup = [WaterfallRow, ...WaterfallRow[]];

/** The plugins in the order in which they began to start, and then the locks of no plugin. */
export function waterfallGroups(app: AppRecord): RowGroup[] {
  const { plugins, locks } = app.timeline;
  const groups = new Map<Span, RowGroup>();
  const began = (one: PluginSpan): number => workIn(one, "starting")?.from.seq ?? Number.MAX_VALUE;
  for (const plugin of [...plugins.values()].sort((a, b) => began(a) - began(b))) {
    groups.set(plugin, [pluginRow(app, plugin)]);
  }
  for (const lock of locks.values()) {
    const owner = plugins.get(lock.pluginId ?? 0);
    if (!owner) groups.set(lock, [lockRow(lock, undefined)]);
    // The lock that a plugin's own promise holds would only repeat the plugin's bar.
    else if (lock.kind !== "plugin") groups.get(owner)!.push(lockRow(lock, owner.id));
  }
  return [...groups.values()];
}

/** What counts as worst follows the app: a slow start, then time in ill health, then a slow stop. */
export function worstFirst(groups: readonly RowGroup[], app: AppRecord, now: number): RowGroup[] {
  const stop = app.stopAt(Infinity);
  const timeOf = ({ work }: WaterfallRow): number =>
    work && work.from.seq >= (stop?.seq ?? 0) ? lengthOf(work, now) : -1;
  const ranked = groups.map((rows) => {
    const [{ status, tone }] = rows;
    const alarm = Number(isAlarming(tone)) + Number(tone === "bad");
    const trouble = stop ? Number(status.endsWith("failed")) : alarm;
    const time = rows.reduce((most, row) => Math.max(most, timeOf(row)), -1);
    return { rows, trouble, unwell: timeUnwell(rows[0], now), time };
  });
  ranked.sort((a, b) => b.trouble - a.trouble || b.unwell - a.unwell || b.time - a.time);
  return ranked.map(({ rows }) => rows);
}

export function timeUnwell({ unwell }: WaterfallRow, now: number): number {
  return sum(unwell.map((mark) => lengthOf(mark, now)));
}

function pluginRow(app: AppRecord, plugin: PluginSpan): WaterfallRow {
  const { id: pluginId, name } = plugin;
  const [start, stop] = [workIn(plugin, "starting"), workIn(plugin, "stopping")];
  // Bars stand for a service's first start and for its last stop.
  const isBetween = ({ kind, from }: Mark): boolean => {
    if (kind === "stopping") return from.at < (stop?.from.at ?? Infinity);
    return kind !== "starting" || from.seq > (start?.to?.seq ?? Infinity);
  };
  const health = plugin.service ? healthMarks(app, name, Infinity).filter(isBetween) : [];
  const marks = [
    ...health,
    ...barOf(workIn(plugin, "waiting"), "queued"),
    ...barOf(start, wasGivenUp(plugin) ? "given up" : "start"),
    ...barOf(stop, "stop"),
  ];
  const isUnwell = ({ kind, from, to }: Mark): boolean => isAlarming(toneOf(kind)) && to !== from;
  const unwell = app.stopAt(Infinity) ? [] : health.filter(isUnwell);
  const standing = standingOf(app, plugin, Infinity);
  return { ...standing, kind: "plugin", name, span: plugin, pluginId, marks, unwell };
}

function lockRow(lock: LockSpan, pluginId: number | undefined): WaterfallRow {
  const row = { kind: "lock", name: lock.label, span: lock, pluginId, tone: "idle" } as const;
  const work = isTimed(lock) ? lock : undefined;
  return { ...row, status: lock.to?.phase ?? "held", work, marks: barOf(lock, "lock"), unwell: [] };
}

/** The bar of some work, if there was any. It is of the kind given unless it did not end well. */
function barOf(work: Work | undefined, kind: string): Mark[] {
  if (!work) return [];
  const { from, to } = work;
  if (!to && kind !== "queued") return [{ kind: "unfinished", label: kind, from }];
  return [{ kind: to?.phase === "failed" || to?.phase === "unknown" ? to.phase : kind, from, to }];
}
