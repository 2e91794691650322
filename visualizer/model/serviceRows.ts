import type { AppRecord } from "./AppRecord.js";
import { healthOverTime, type HealthOverTime } from "./healthOverTime.js";
import { statusTone } from "./pluginStatus.js";
import { readError } from "./readError.js";
import { describeRest, type ServiceEntry } from "./ServiceLog.js";
import { bySeverity, type Tone } from "./tones.js";
import { activeStates, compareNames, listed } from "./wording.js";

/** One instance in the table of services: the one in use, or one that lives beside it. */
export interface ServiceRow {
  name: string;
  role: "current" | "old" | "new";
  isOptional: boolean;
  state: string;
  tone: Tone;
  /** Whether it is starting or stopping, and not merely waiting for its turn. */
  isBusy: boolean;
  since: number;
  instance: number;
  /** What it waits for as it stops, or else its last error, or else what its actors do. */
  remark: string;
  /** When the error in `remark` happened. */
  failedAt: number | undefined;
  health: HealthOverTime | undefined;
}

/** A service's instance in use, and then its others. These rows stay together. */
type RowGroup = [ServiceRow, ...ServiceRow[]];

const ORDERS = {
  name: ([a], [b]) => compareNames(a.name, b.name),
  state: (a, b) => bySeverity(a[0].tone, b[0].tone) || weightOf(b) - weightOf(a),
  since: ([a], [b]) => b.since - a.since,
  instance: ([a], [b]) => b.instance - a.instance,
  error: ([a], [b]) => (b.failedAt ?? 0) - (a.failedAt ?? 0),
} satisfies Record<string, (a: RowGroup, b: RowGroup) => number>;

/** A service with other instances comes first, and before that one whose other instance is at work. */
function weightOf([, ...others]: RowGroup): number {
  return others.length + others.filter(({ isBusy }) => isBusy).length;
}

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
  const actors = new Map<string, string[]>();
  for (const { service, instance, id, state } of app.actorsAt(seq)) {
    const key = `${service} #${instance}`;
    const words = state === undefined ? id : `${id} in ${listed(activeStates(state))}`;
    actors.set(key, [...(actors.get(key) ?? []), words]);
  }

  const groups = app.services.allAt(seq).map((status): RowGroup => {
    const { name, instance } = status;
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
    row.remark ||= actors.get(`${name} #${instance}`)?.join(", ") ?? "";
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
    isBusy: state === "starting" || state === "stopping",
    tone: role === "current" ? statusTone(state, entry) : "busy",
    remark: state === "stopping" || role === "old" ? `waits for ${describeRest(entry)}` : "",
    failedAt: undefined,
    health: undefined,
  };
}
