import type { AppRecord } from "./AppRecord.js";
import { healthOverTime, type HealthOverTime } from "./healthOverTime.js";
import { statusTone } from "./pluginStatus.js";
import { readError } from "./readError.js";
import { describeRest, type ServiceEntry } from "./ServiceLog.js";
import { bySeverity, type Tone } from "./tones.js";
import { compareNames } from "./wording.js";

/** One instance in the table of services: the one in use, or one that lives beside it. */
export interface ServiceRow {
  name: string;
  role: "current" | "old" | "new";
  isOptional: boolean;
  state: string;
  tone: Tone;
  since: number;
  instance: number;
  /** What it waits for as it stops, or else its last error. */
  remark: string;
  /** When the error in `remark` happened. */
  failedAt: number | undefined;
  health: HealthOverTime | undefined;
}

/** A service's instance in use, and then its others. These rows stay together. */
type RowGroup = [ServiceRow, ...ServiceRow[]];

const ORDERS = {
  name: ([a], [b]) => compareNames(a.name, b.name),
  state: (a, b) => bySeverity(a[0].tone, b[0].tone) || b.length - a.length,
  since: ([a], [b]) => b.since - a.since,
  instance: ([a], [b]) => b.instance - a.instance,
  error: ([a], [b]) => (b.failedAt ?? 0) - (a.failedAt ?? 0),
} satisfies Record<string, (a: RowGroup, b: RowGroup) => number>;

export interface ServiceOrder {
  by: keyof typeof ORDERS;
  isReversed: boolean;
}

/** The services of an app just after the entry `seq`. Unless reversed, the worst or latest come first. */
export function serviceRows(
  app: AppRecord,
  seq: number,
  { by, isReversed }: ServiceOrder,
): ServiceRow[] {
  const groups = app.services.allAt(seq).map((status): RowGroup => {
    const { name } = status;
    const failure = app.latestError(name, seq);
    const { old, next } = app.services.othersAt(name, seq);
    const row: ServiceRow = {
      ...rowOf(status, "current"),
      health: healthOverTime(app.services.entriesUpTo(name, seq), app.gap),
    };
    if (failure && !row.remark) {
      row.remark = readError(failure.error).message;
      row.failedAt = failure.at ?? 0;
    }
    return [row, ...(next ? [rowOf(next, "new")] : []), ...old.map((one) => rowOf(one, "old"))];
  });
  groups.sort((a, b) => ORDERS[by](a, b) || ORDERS.error(a, b) || ORDERS.name(a, b));
  return (isReversed ? groups.reverse() : groups).flat();
}

function rowOf(entry: ServiceEntry, role: ServiceRow["role"]): ServiceRow {
  const { name, instance, state, since, optional } = entry;
  return {
    name,
    role,
    instance,
    since,
    isOptional: optional === true,
    state: role === "old" ? "finishing" : state,
    tone: role === "current" ? statusTone(state, entry) : "busy",
    remark: state === "stopping" || role === "old" ? `waits for ${describeRest(entry)}` : "",
    failedAt: undefined,
    health: undefined,
  };
}
