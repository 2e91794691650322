import type { AppRecord } from "./AppRecord.js";
import type { Moment } from "./events.js";
import type { LockSpan, PluginSpan } from "./Timeline.js";

/** A stretch of time, which lasts until now if it has no `to`. */
export interface Bar {
  kind: "queued" | "start" | "failed" | "stop" | "lock";
  from: Moment;
  to: Moment | undefined;
}

export interface WaterfallRow {
  kind: "plugin" | "lock";
  name: string;
  nested: boolean;
  status: string;
  bars: Bar[];
}

/** A row for each plugin, with its locks beneath it, and for each other lock, in order of time. */
export function waterfallRows({ timeline, stays }: AppRecord): WaterfallRow[] {
  const gaveUp = stays.find(({ state }) => /^(fail|stop)/.test(state));
  const groups = new Map<PluginSpan | LockSpan, WaterfallRow[]>();
  for (const plugin of timeline.plugins.values()) groups.set(plugin, [pluginRow(plugin, gaveUp)]);
  for (const lock of timeline.locks.values()) {
    const owner = timeline.plugins.get(lock.pluginId ?? 0);
    if (!owner) groups.set(lock, [lockRow(lock, false)]);
    else if (!isStartOf(owner, lock)) groups.get(owner)!.push(lockRow(lock, true));
  }
  return [...groups].sort(([a], [b]) => a.from.seq - b.from.seq).flatMap(([, rows]) => rows);
}

/** The lock that a plugin's own promise holds would only repeat the plugin's bar. */
function isStartOf({ name = "plugin", entered }: PluginSpan, { label, from }: LockSpan): boolean {
  return label === name && from.seq < ((entered.started ?? entered.failed)?.seq ?? Infinity);
}

function pluginRow({ name, phase, entered }: PluginSpan, gaveUp: Moment | undefined): WaterfallRow {
  const { waiting, starting, started, failed, stopping, stopped } = entered;
  const bars: Bar[] = [];
  if (waiting) bars.push({ kind: "queued", from: waiting, to: starting ?? started ?? gaveUp });
  if (starting)
    bars.push({ kind: failed ? "failed" : "start", from: starting, to: started ?? failed });
  if (stopping) bars.push({ kind: "stop", from: stopping, to: stopped });
  const status = phase !== "waiting" ? phase : gaveUp ? "skipped" : "queued";
  return { kind: "plugin", name: name ?? "anonymous", nested: false, status, bars };
}

function lockRow({ label, from, to }: LockSpan, nested: boolean): WaterfallRow {
  const status = to ? "released" : "held";
  return { kind: "lock", name: label, nested, status, bars: [{ kind: "lock", from, to }] };
}
