import type { AppRecord } from "./AppRecord.js";
import { conditionOf, hasEnded, type ServiceEntry } from "./ServiceLog.js";
import type { Mark, Moment } from "./time.js";

/**
 * What became of one service up to the entry `seq`: the conditions of its instance in use, the dots
 * at which that was replaced, and the time that each old instance then took to finish.
 */
export function healthMarks({ services, gap }: AppRecord, name: string, seq: number): Mark[] {
  const conditions: Mark[] = [];
  const dots: Mark[] = [];
  const finishing = new Map<number, Mark>();
  let previous: ServiceEntry | undefined;

  function enter(kind: string, from: Moment): void {
    const last = conditions.at(-1);
    if (last?.kind === kind) return;
    if (last) last.to = from;
    conditions.push({ kind, from });
  }

  function addDot(kind: string, entry: ServiceEntry): void {
    dots.push({ kind, label: `${kind}, #${entry.instance} in use`, from: entry, to: entry });
  }

  for (const entry of services.entriesUpTo(name, seq)) {
    const old = finishing.get(entry.instance);
    if (old && hasEnded(entry)) old.to = entry;
    if (!entry.current) continue;

    if (gap && entry.seq > gap.from.seq && (previous?.seq ?? 0) < gap.to.seq) {
      for (const lost of finishing.values()) lost.to ??= gap.from;
      enter("unknown", gap.from);
    } else if (previous && entry.cause === "takeover") {
      const { instance } = previous;
      finishing.set(instance, { kind: "finishing", label: `#${instance} finishing`, from: entry });
      addDot("refresh", entry);
    } else if (previous && previous.instance !== entry.instance) {
      if (previous.state !== "off" && entry.state !== "off") addDot("restart", entry);
    }
    if (entry.cause === "refresh.failed") addDot("failed refresh", entry);
    enter(conditionOf(entry), entry);
    previous = entry;
  }
  const lived = conditions.filter(({ kind }) => kind !== "stopped" && kind !== "skipped");
  return [...lived, ...finishing.values(), ...dots];
}
