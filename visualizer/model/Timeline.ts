import type { LockKind } from "../../src/app/base/JournalEvent.js";
import type { EventOf } from "../../src/inspect/stream/StreamEvent.js";
import type { Gap } from "./events.js";
import type { Period, PluginSpan } from "./PluginSpan.js";

export interface LockSpan extends Period {
  label: string;
  /** Unknown for a lock that was taken in a gap. */
  kind?: LockKind;
  plugin?: string | undefined;
  pluginId?: number | undefined;
}

const UNDER_WAY = ["waiting", "starting", "stopping"];

/** When each plugin and lock of one app began and ended. */
export class Timeline {
  readonly plugins = new Map<number, PluginSpan>();
  /** The plugins and services that others can need, by name. */
  readonly named = new Map<string, PluginSpan>();
  readonly locks = new Map<number, LockSpan>();

  take(event: EventOf<"plugin" | "lock" | "release">): void {
    const moment = { seq: event.seq, at: event.at };
    if (event.type === "lock") {
      const { label, kind, plugin, pluginId } = event;
      this.locks.set(event.id, { label, kind, plugin, pluginId, from: moment });
    } else if (event.type === "release") {
      const lock = this.locks.get(event.id);
      if (lock) lock.to = moment;
    } else {
      const plugin = this.plugins.get(event.id) ?? this.#addPlugin(event);
      plugin.changes.push({ ...moment, phase: event.phase });
      plugin.blockedBy = event.blockedBy ?? plugin.blockedBy;
    }
  }

  /** The locks that were held just after an entry, oldest first. */
  heldAt(seq: number): LockSpan[] {
    return [...this.locks.values()]
      .filter(({ from, to }) => from.seq <= seq && (!to || to.seq > seq))
      .sort((a, b) => a.from.at - b.from.at);
  }

  /** Takes the locks that are held after a gap. What was under way before it has an unknown end. */
  resume(gap: Gap, waiting: EventOf<"snapshot">["waiting"], hasBegunToStop: boolean): void {
    const held = new Set(waiting.map(({ id }) => id));
    for (const [id, lock] of this.locks) if (!held.has(id)) lock.to ??= gap.to;
    for (const { id, label, plugin, since } of waiting) {
      if (this.locks.has(id)) continue;
      this.locks.set(id, { label, plugin, from: { seq: gap.to.seq, at: since } });
    }
    const holders = new Set(waiting.map(({ id }) => this.locks.get(id)!.pluginId));
    for (const { id, changes } of this.plugins.values()) {
      const { seq, phase } = changes.at(-1)!;
      const isOpen = UNDER_WAY.includes(phase) || (phase === "started" && hasBegunToStop);
      if (!isOpen || seq > gap.to.seq || holders.has(id)) continue;
      changes.push({ ...gap.to, phase: "unknown" });
    }
  }

  #addPlugin(event: EventOf<"plugin">): PluginSpan {
    const { id, name, needs, follows = [], wants = [], service, optional } = event;
    const kind = { isService: service === true, isOptional: optional === true };
    const plugin = { id, name, needs, follows, wants, ...kind, blockedBy: [], changes: [] };
    this.plugins.set(id, plugin);
    if (needs) this.named.set(name!, plugin);
    return plugin;
  }
}
