import type { PluginPhase } from "../../src/app/base/Happening.js";
import type { EventOf, Moment } from "./events.js";

export interface LockSpan {
  label: string;
  plugin?: string | undefined;
  pluginId?: number | undefined;
  from: Moment;
  to?: Moment;
}

export interface PluginSpan {
  name: string | undefined;
  phase: PluginPhase;
  from: Moment;
  /** When it entered each phase that it has been in. */
  entered: Partial<Record<PluginPhase, Moment>>;
}

/** When each plugin and lock of one app began and ended. */
export class Timeline {
  readonly plugins = new Map<number, PluginSpan>();
  readonly locks = new Map<number, LockSpan>();
  /** Counts changes, for those who cache what they derive. */
  version = 0;

  take(event: EventOf<"plugin" | "lock" | "release">): void {
    const from = { seq: event.seq, at: event.at };
    this.version++;
    if (event.type === "lock") {
      const { label, plugin, pluginId } = event;
      this.locks.set(event.id, { label, plugin, pluginId, from });
    } else if (event.type === "release") {
      const lock = this.locks.get(event.id);
      if (lock) lock.to = from;
    } else {
      const { id, name, phase } = event;
      const known = this.plugins.get(id);
      const entered = { ...known?.entered, [phase]: from };
      this.plugins.set(id, { name, phase, from: known?.from ?? from, entered });
    }
  }

  /** The locks that were held just after an entry, oldest first. */
  heldAt(seq: number): LockSpan[] {
    return [...this.locks.values()]
      .filter(({ from, to }) => from.seq <= seq && (!to || to.seq > seq))
      .sort((a, b) => a.from.at - b.from.at);
  }

  /** Works out, from the locks held now and whether the app ran, what happened in a gap. */
  bridge(gap: Moment, waiting: EventOf<"snapshot">["waiting"], ran: boolean): void {
    const held = new Set(waiting.map(({ id }) => id));
    const holders = new Set(waiting.map(({ id }) => this.locks.get(id)?.pluginId));
    for (const [id, lock] of this.locks) if (!held.has(id)) lock.to ??= gap;
    for (const { id, label, plugin, since } of waiting) {
      if (this.locks.has(id)) continue;
      this.locks.set(id, { label, plugin, from: { seq: gap.seq, at: since } });
    }
    for (const [id, plugin] of this.plugins) {
      const { phase, entered } = plugin;
      const over = phase === "starting" ? !holders.has(id) : phase === "waiting" && ran;
      if (!over || entered[phase]!.seq > gap.seq) continue;
      plugin.phase = "started";
      entered.started = gap;
    }
  }

  /** Drops what began in a stretch of history that is forgotten, and ended within it. */
  forget(after: number, last: number): void {
    const within = (from: Moment, to: Moment | undefined): boolean =>
      from.seq > after && to !== undefined && to.seq <= last;
    for (const [id, { from, to }] of this.locks) if (within(from, to)) this.locks.delete(id);
    for (const [id, { from, entered, phase }] of this.plugins) {
      const busy = ["waiting", "starting", "stopping"].includes(phase);
      if (!busy && within(from, entered[phase])) this.plugins.delete(id);
    }
    this.version++;
  }
}
