import type { LockKind, PluginPhase } from "../../src/app/base/JournalEvent.js";
import type { EventOf } from "../../src/inspect/stream/StreamEvent.js";
import type { Moment } from "./events.js";
import type { Period, PluginSpan } from "./PluginSpan.js";
import type { ServiceLog } from "./ServiceLog.js";

export interface LockSpan extends Period {
  label: string;
  /** Unknown for a lock that was taken in a gap. */
  kind?: LockKind;
  plugin?: string | undefined;
  pluginId?: number | undefined;
}

/** A service that is restarted again and again keeps its earliest and its latest changes of phase. */
const MAX_CHANGES = 100;

/** When each plugin and lock of one app began and ended. */
export class Timeline {
  readonly plugins = new Map<number, PluginSpan>();
  /** The plugins and services that others can need, by name. */
  readonly named = new Map<string, PluginSpan>();
  readonly locks = new Map<number, LockSpan>();
  /** Counts changes, for those who cache what they derive. */
  version = 0;
  /** Counts only the changes to which plugins there are. */
  membersVersion = 0;

  take(event: EventOf<"plugin" | "lock" | "release">): void {
    const moment = { seq: event.seq, at: event.at };
    this.version++;
    if (event.type === "lock") {
      const { label, kind, plugin, pluginId } = event;
      this.locks.set(event.id, { label, kind, plugin, pluginId, from: moment });
    } else if (event.type === "release") {
      const lock = this.locks.get(event.id);
      if (lock) lock.to = moment;
    } else {
      const plugin = this.plugins.get(event.id) ?? this.#addPlugin(event);
      plugin.changes.push({ ...moment, phase: event.phase });
      if (plugin.changes.length > MAX_CHANGES) plugin.changes.splice(MAX_CHANGES / 2, 1);
      plugin.blockedBy = event.blockedBy ?? plugin.blockedBy;
    }
  }

  /** The locks that were held just after an entry, oldest first. */
  heldAt(seq: number): LockSpan[] {
    return [...this.locks.values()]
      .filter(({ from, to }) => from.seq <= seq && (!to || to.seq > seq))
      .sort((a, b) => a.from.at - b.from.at);
  }

  /** Works out what happened in a gap, from the locks held now and the states that the app has been in. */
  bridge(
    gap: Moment,
    waiting: EventOf<"snapshot">["waiting"],
    states: readonly string[],
    services: ServiceLog,
  ): void {
    const held = new Set(waiting.map(({ id }) => id));
    const holders = new Set(waiting.map(({ id }) => this.locks.get(id)?.pluginId));
    for (const [id, lock] of this.locks) if (!held.has(id)) lock.to ??= gap;
    for (const { id, label, plugin, since } of waiting) {
      if (this.locks.has(id)) continue;
      this.locks.set(id, { label, plugin, from: { seq: gap.seq, at: since } });
    }
    const hasRun = states.includes("running");
    const hasEnded = states.includes("stopped") || states.includes("fail.rolledBack");
    for (const { id, name, isService, changes } of this.plugins.values()) {
      if (changes.at(-1)!.seq > gap.seq) continue;
      const isIn = (phase: PluginPhase): boolean => changes.at(-1)!.phase === phase;
      const enter = (phase: PluginPhase): unknown => changes.push({ ...gap, phase });
      if (isService) {
        // An optional service holds no lock, and may still be starting in a running app.
        const up = services.entriesUpTo(name!, Infinity).find(({ state }) => state === "up");
        if (up && (isIn("starting") || isIn("waiting"))) {
          changes.push({ seq: up.seq, at: up.since, phase: "started" });
        }
      } else if (isIn("starting") ? !holders.has(id) : isIn("waiting") && hasRun) enter("started");
      if (hasEnded && isIn("waiting")) enter("skipped");
      if (hasEnded && (isIn("started") || isIn("stopping"))) enter("stopped");
    }
  }

  /** Drops the locks and function plugins that began and ended within a forgotten range of `seq`. */
  forget(after: number, last: number): void {
    const isWithin = (from: Moment, to: Moment | undefined): boolean =>
      from.seq > after && to !== undefined && to.seq <= last;
    for (const [id, { from, to }] of this.locks) if (isWithin(from, to)) this.locks.delete(id);
    for (const plugin of this.plugins.values()) {
      const [first, latest] = [plugin.changes[0]!, plugin.changes.at(-1)!];
      const isBusy = ["waiting", "starting", "stopping"].includes(latest.phase);
      if (isBusy || this.named.get(plugin.name!) === plugin || !isWithin(first, latest)) continue;
      this.plugins.delete(plugin.id);
      this.membersVersion++;
    }
    this.version++;
  }

  #addPlugin({ id, name, needs, wants = [], service, optional }: EventOf<"plugin">): PluginSpan {
    const kind = { isService: service === true, isOptional: optional === true };
    const plugin = { id, name, needs, wants, ...kind, blockedBy: [], changes: [] };
    this.plugins.set(id, plugin);
    if (needs) this.named.set(name!, plugin);
    this.membersVersion++;
    return plugin;
  }
}
