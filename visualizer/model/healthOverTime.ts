import type { Gap, Moment } from "./events.js";
import type { Period } from "./PluginSpan.js";
import { hasEnded, type ServiceEntry } from "./ServiceLog.js";

/** How a service's instance in use is. It is `unknown` where the history has been dropped. */
export type Condition =
  | "up"
  | "starting"
  | "retrying"
  | "degraded"
  | "unhealthy"
  | "failed"
  | "stopping"
  | "off"
  | "unknown";

/** A period in which a service was in one condition. */
export interface ConditionPeriod extends Period {
  condition: Condition;
}

/** The moment at which an instance was replaced, or was to be. */
export interface Replacement extends Moment {
  kind: "refresh" | "failed refresh" | "restart";
  instance: number;
}

export interface HealthOverTime {
  periods: ConditionPeriod[];
  replacements: Replacement[];
  /** For each old instance, the time from its replacement to its end. */
  finishing: (Period & { instance: number })[];
}

/** What became of one service, given all its entries. */
export function healthOverTime(
  entries: readonly ServiceEntry[],
  gap: Gap | undefined,
): HealthOverTime {
  const periods: ConditionPeriod[] = [];
  const replacements: Replacement[] = [];
  const finishing = new Map<number, HealthOverTime["finishing"][number]>();
  let previous: ServiceEntry | undefined;

  function enter(condition: Condition | undefined, from: Moment): void {
    const last = periods.at(-1);
    if (last && !last.to && last.condition === condition) return;
    if (last) last.to ??= from;
    if (condition) periods.push({ condition, from });
  }

  for (const entry of entries) {
    const { seq, at, since, instance, cause } = entry;
    const old = finishing.get(instance);
    if (old && hasEnded(entry)) old.to = entry;
    if (!entry.current) continue;

    const followsGap = gap && seq > gap.from.seq && (previous?.seq ?? 0) < gap.to.seq;
    if (followsGap) {
      for (const lost of finishing.values()) lost.to ??= gap.from;
      // Only a state that began before the gap is known to have lasted through it.
      if (since > gap.from.at) enter("unknown", gap.from);
    }
    enter(conditionOf(entry), { seq, at: followsGap ? Math.max(since, gap.from.at) : at });

    if (cause === "refresh.failed")
      replacements.push({ kind: "failed refresh", instance, seq, at });
    if (previous && previous.instance !== instance && !followsGap) {
      const kind = cause === "takeover" ? "refresh" : "restart";
      if (previous.state !== "off" && entry.state !== "off")
        replacements.push({ kind, instance, seq, at });
      if (kind === "refresh")
        finishing.set(previous.instance, { instance: previous.instance, from: entry });
    }
    previous = entry;
  }
  return { periods, replacements, finishing: [...finishing.values()] };
}

/** Undefined for an instance that has ended in good order. */
export function conditionOf({ state, health, error }: ServiceEntry): Condition | undefined {
  switch (state) {
    case "waiting":
    case "starting":
      return error === undefined ? "starting" : "retrying";
    case "unhealthy":
      return health === "degraded" ? "degraded" : "unhealthy";
    case "stopped":
    case "skipped":
      return undefined;
    default:
      return state;
  }
}

export function isUnwell(condition: Condition | undefined): boolean {
  return ["retrying", "degraded", "unhealthy", "failed"].includes(condition!);
}
