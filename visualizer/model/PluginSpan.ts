import type { PluginPhase } from "../../src/app/base/JournalEvent.js";
import type { Moment } from "./events.js";

/** A stretch of time, which lasts until now if it has no `to`. */
export interface Period {
  from: Moment;
  to?: Moment | undefined;
}

/** The moment at which a plugin entered a phase. */
export interface PhaseChange extends Moment {
  phase: PluginPhase;
}

/** The time that a plugin spent in one phase. `to` tells which phase came next. */
export interface PhasePeriod extends Period {
  to: PhaseChange | undefined;
}

/** The life of one plugin or service. */
export interface PluginSpan {
  id: number;
  name: string | undefined;
  /** Undefined for a function plugin, which can neither need nor be needed. */
  needs: readonly string[] | undefined;
  isService: boolean;
  /** If it was skipped: the needs that had not started. */
  blockedBy: readonly string[];
  /** In order, and never empty. */
  changes: PhaseChange[];
}

export function nameOf({ name }: PluginSpan): string {
  return name ?? "anonymous";
}

/** The first time that a plugin spent in a phase, as far as was known just after the entry `seq`. */
export function periodIn(
  { changes }: PluginSpan,
  phase: PluginPhase,
  seq = Infinity,
): PhasePeriod | undefined {
  const index = changes.findIndex((change) => change.phase === phase);
  const [from, to] = [changes[index], changes[index + 1]];
  if (!from || from.seq > seq) return undefined;
  return { from, to: to && to.seq <= seq ? to : undefined };
}

/** A period's length in milliseconds. */
export function lengthOf({ from, to }: Period, now: number): number {
  return Math.max(0, (to?.at ?? now) - from.at);
}
