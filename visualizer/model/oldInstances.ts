import type { AppRecord } from "./AppRecord.js";
import { describeRest, type ServiceEntry } from "./ServiceLog.js";
import { listed } from "./wording.js";

/** An instance that has been replaced, and has not ended. `rest` is what it waits for. */
export type OldInstance = ServiceEntry & { rest: string };

/** The old instances just after the entry `seq`, by the name of their service. */
export function oldInstancesAt(
  { services, timeline }: AppRecord,
  seq: number,
): Map<string, OldInstance[]> {
  const byName = services.names
    .map((name) => [name, services.othersAt(name, seq).old] as const)
    .filter(([, old]) => old.length);
  const users = new Map(byName.map(([name]) => [name, [] as string[]]));
  for (const [name, old] of byName) {
    for (const need of timeline.named.get(name)?.needs ?? []) {
      users.get(need)?.push(`${name} #${old[0]!.instance}`);
    }
  }
  const restOf = (entry: ServiceEntry): string =>
    entry.state === "stopping"
      ? describeRest(entry)
      : `${listed(users.get(entry.name)!) || "its users"} to stop`;
  return new Map(
    byName.map(([name, old]) => [name, old.map((one) => ({ ...one, rest: restOf(one) }))]),
  );
}
