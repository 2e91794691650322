import type { PluginPhase } from "../../src/app/base/JournalEvent.js";
import type { Moment } from "./events.js";

/** A stretch of time, which lasts until now if it has no `to`. */
export interface Period {
  from: Moment;
  to?: Moment | undefined;
}

/** The moment at which a plugin entered a phase. It is `unknown` after a gap in the history. */
export interface PhaseChange extends Moment {
  phase: PluginPhase | "unknown";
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
  /** Those of its needs whose refresh leaves it running. */
  follows: readonly string[];
  /** The optional services that it uses while they are up. */
  wants: readonly string[];
  isService: boolean;
  isOptional: boolean;
  /** If it was skipped: the needs that had not started. */
  blockedBy: readonly string[];
  /** In order, and never empty. */
  changes: PhaseChange[];
}

export function nameOf({ name }: PluginSpan): string {
  return name ?? "anonymous";
}

/**
 * The time that a plugin spent in a phase, as far as was known just after the entry `seq`. A restart
 * takes a service through the phases again: this gives its first start, and its latest end.
 */
export function periodIn(
  { changes }: PluginSpan,
  phase: PluginPhase,
  seq = Infinity,
): PhasePeriod | undefined {
  const isEnd = phase === "stopping" || phase === "failed";
  const begun = isEnd
    ? changes.findLastIndex((change) => change.seq <= seq && isBeginning(change))
    : 0;
  const index = changes.findIndex((change, at) => at >= begun && change.phase === phase);
  const [from, to] = [changes[index], changes[index + 1]];
  if (!from || from.seq > seq) return undefined;
  return { from, to: to && to.seq <= seq ? to : undefined };
}

function isBeginning({ phase }: PhaseChange): boolean {
  return phase === "waiting" || phase === "starting";
}

/** A period's length in milliseconds. */
export function lengthOf({ from, to }: Period, now: number): number {
  return Math.max(0, (to?.at ?? now) - from.at);
}

/** The length of some periods together. */
export function totalOf(periods: readonly Period[], now: number): number {
  return periods.reduce((sum, period) => sum + lengthOf(period, now), 0);
}
