import type { LockKind, PluginPhase } from "../../src/app/base/JournalEvent.js";
import type { EventOf } from "../../src/inspect/stream/StreamEvent.js";
import type { Gap, Moment, Period } from "./time.js";

/** The moment at which a plugin or a lock entered a phase. It is `unknown` after a gap. */
interface PhaseChange extends Moment {
  phase: PluginPhase | "released" | "unknown";
}

/** The time that a plugin spent in one phase, or for which a lock was held. `to` tells what came next. */
export interface Work extends Period {
  to?: PhaseChange | undefined;
}

/** The life of one plugin or service: what its latest event says of it, and all its phases. */
export interface PluginSpan extends EventOf<"plugin"> {
  name: string;
  /** In order, and never empty. */
  changes: PhaseChange[];
}

export interface LockSpan extends Work {
  label: string;
  /** Unknown for a lock that was taken in a gap. */
  kind?: LockKind;
  plugin?: string | undefined;
  pluginId?: number | undefined;
}

/** When each plugin and lock of one app began and ended. */
export class Timeline {
  readonly plugins = new Map<number, PluginSpan>();
  /** The plugins and services that others can need, by name. */
  readonly named = new Map<string, PluginSpan>();
  readonly locks = new Map<number, LockSpan>();

  take(event: EventOf<"plugin" | "lock" | "release">): void {
    const { id, seq, at } = event;
    if (event.type === "lock") {
      this.locks.set(id, { ...event, from: { seq, at } });
    } else if (event.type === "release") {
      const lock = this.locks.get(id);
      if (lock) lock.to = { seq, at, phase: "released" };
    } else {
      const known = this.plugins.get(id) ?? { name: "anonymous", changes: [] as PhaseChange[] };
      const plugin = Object.assign(known, event);
      plugin.changes.push({ seq, at, phase: event.phase });
      this.plugins.set(id, plugin);
      if (plugin.needs) this.named.set(plugin.name, plugin);
    }
  }

  /** The locks that were held just after the entry `seq`. */
  heldAt(seq: number): LockSpan[] {
    const locks = [...this.locks.values()];
    return locks.filter(({ from, to }) => from.seq <= seq && (!to || to.seq > seq));
  }

  /** Takes the locks that are held after a gap. What else was under way before it has an unknown end. */
  resume(gap: Gap, waiting: EventOf<"snapshot">["waiting"], hasBegunToStop: boolean): void {
    const unknown = { ...gap.to, phase: "unknown" } as const;
    const held = new Set(waiting.map(({ id }) => id));
    for (const [id, lock] of this.locks) if (!held.has(id)) lock.to ??= unknown;
    for (const { id, label, plugin, since } of waiting) {
      if (this.locks.has(id)) continue;
      this.locks.set(id, { label, plugin, from: { seq: gap.to.seq, at: since } });
    }
    const holders = new Set(waiting.map(({ id }) => this.locks.get(id)!.pluginId));
    const underWay = ["waiting", "starting", "stopping", hasBegunToStop && "started"];
    for (const { id, changes } of this.plugins.values()) {
      const next = changes.findLastIndex(({ seq }) => seq < gap.to.seq) + 1;
      const phase = changes[next - 1]?.phase ?? "";
      // What follows the gap need not be the end of this phase: a restart may lie between.
      const isEndKnown = next < changes.length && (phase === "starting" || hasBegunToStop);
      if (underWay.includes(phase) && !isEndKnown && !holders.has(id))
        changes.splice(next, 0, unknown);
    }
  }
}

/**
 * The time that a plugin spent in a phase, as far as was known just after the entry `seq`. A restart
 * takes a service through the phases again: this gives its first start, and its latest end.
 */
export function workIn(plugin: PluginSpan, phase: PluginPhase, seq = Infinity): Work | undefined {
  const changes = plugin.changes.filter((change) => change.seq <= seq);
  const isEnd = phase === "stopping" || phase === "failed";
  const begun = changes.findLastIndex((one) => one.phase === "waiting" || one.phase === "starting");
  const index = changes.findIndex((one, at) => one.phase === phase && (!isEnd || at >= begun));
  return index < 0 ? undefined : { from: changes[index]!, to: changes[index + 1] };
}

/** Whether there is such work, and its length is known. It is not if the work ended in a gap. */
export function isTimed(work: Work | undefined): work is Work {
  return work !== undefined && work.to?.phase !== "unknown";
}
