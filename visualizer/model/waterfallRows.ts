import type { AppRecord } from "./AppRecord.js";
import { lengthOf, nameOf, periodIn, type Period, type PluginSpan } from "./PluginSpan.js";
import { isTroubled, pluginStatus, wasGivenUp } from "./pluginStatus.js";
import type { LockSpan } from "./Timeline.js";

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
  /** The plugin's start, or the time for which the lock was held. */
  work: Period | undefined;
  bars: Bar[];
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
  const began = ({ work }: WaterfallRow): number => work?.from.seq ?? Number.MAX_VALUE;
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

  const trouble = ([{ status }]: RowGroup): number => Number(isTroubled(status));
  const longest = (rows: RowGroup): number =>
    rows.reduce((most, { work }) => Math.max(most, work ? lengthOf(work, now) : -1), -1);
  if (order === "worst") shown.sort((a, b) => trouble(b) - trouble(a) || longest(b) - longest(a));
  if (order === "name") {
    const { compare } = new Intl.Collator("en", { numeric: true });
    shown.sort(([a], [b]) => compare(a.name, b.name));
  }
  return shown.flat();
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
  return { kind: "plugin", name: nameOf(plugin), span: plugin, plugin, status, work: start, bars };
}

function lockRow(lock: LockSpan, plugin: PluginSpan | undefined): WaterfallRow {
  const { label: name, from, to } = lock;
  const bars: Bar[] = [{ kind: "lock", from, to }];
  const status = to ? "released" : "held";
  return { kind: "lock", name, span: lock, plugin, status, work: lock, bars };
}
