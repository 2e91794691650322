import type { AppRecord, ErrorRecord } from "./AppRecord.js";
import type { ServiceEntry } from "./ServiceLog.js";
import { alarmOf } from "./standingOf.js";
import { bySeverity, toneOf, type Tone } from "./tones.js";

/** One instance in the table of services: the one in use, or one that lives beside it. */
export interface ServiceRow extends ServiceEntry {
  role: "current" | "old" | "new";
  tone: Tone;
  failure?: ErrorRecord | undefined;
}

/** A service's instance in use, and then its others. These rows stay together. */
type RowGroup = [ServiceRow, ...ServiceRow[]];

/** "p2" comes before "p10". */
const byName = /* @__PURE__ */ new Intl.Collator("en", { numeric: true });

const ORDERS = {
  name: ([a], [b]) => byName.compare(a.name, b.name),
  state: (a, b) => bySeverity(a[0].tone, b[0].tone) || b.length - a.length,
  since: ([a], [b]) => b.since - a.since,
  instance: ([a], [b]) => b.instance - a.instance,
  error: ([a], [b]) => (b.failure?.seq ?? 0) - (a.failure?.seq ?? 0),
} satisfies Record<string, (a: RowGroup, b: RowGroup) => number>;

export interface ServiceOrder {
  by: keyof typeof ORDERS;
  isReversed: boolean;
}

/** The services of an app just after the entry `seq`. Unless reversed, the worst or latest come first. */
export function serviceRows(app: AppRecord, seq: number, order: ServiceOrder): ServiceRow[] {
  const groups = app.services.allAt(seq).map((inUse): RowGroup => {
    const tone = alarmOf(inUse) ?? toneOf(inUse.state);
    const others = app.services.othersAt(inUse.name, seq);
    return [
      { ...inUse, role: "current", tone, failure: app.latestError(inUse.name, seq) },
      ...others.map((other): ServiceRow => ({ ...other, tone: "busy" })),
    ];
  });
  groups.sort((a, b) => ORDERS[order.by](a, b) || ORDERS.error(a, b) || ORDERS.name(a, b));
  return (order.isReversed ? groups.reverse() : groups).flat();
}
