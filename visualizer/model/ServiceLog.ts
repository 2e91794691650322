import type { EventOf, ShownService } from "../../src/inspect/stream/StreamEvent.js";
import { Tracks } from "./Tracks.js";

export type ServiceEntry = Omit<EventOf<"service">, "type" | "app">;

/** An instance that lives beside the one in use: one that was replaced, or one that is to take over. */
export type OtherInstance = ServiceEntry & { role: "old" | "new" };

/** What has been told of each service of one app, in all its instances. */
export class ServiceLog extends Tracks<ServiceEntry, string> {
  constructor() {
    super(({ name }) => name);
  }

  /** How the instance in use stood just after the entry `seq`. */
  statusAt(name: string, seq: number): ServiceEntry | undefined {
    return this.knownAt(name, seq).findLast(({ current }) => current);
  }

  /** How each service's instance in use stood just after the entry `seq`. */
  allAt(seq: number): ServiceEntry[] {
    return this.keys.flatMap((name) => this.statusAt(name, seq) ?? []);
  }

  /** The instances that lived beside the one in use just after the entry `seq`, the newest first. */
  othersAt(name: string, seq: number): OtherInstance[] {
    const latest = new Map<number, ServiceEntry>();
    let inUse: ServiceEntry | undefined;
    for (const entry of this.knownAt(name, seq)) {
      latest.set(entry.instance, entry);
      if (!entry.current) continue;
      // An instance that was replaced says nothing more until its users have stopped.
      if (entry.cause === "takeover" && inUse)
        latest.set(inUse.instance, { ...inUse, current: false, since: entry.at });
      inUse = entry;
    }
    return [...latest.values()]
      .filter((entry) => !entry.current && !hasEnded(entry))
      .sort((a, b) => b.instance - a.instance)
      .map((entry) => ({
        ...entry,
        role: entry.instance < (inUse?.instance ?? 0) ? "old" : "new",
      }));
  }
}

/** An instance's state, as its health is drawn. It is `retrying` in its later attempts too. */
export function conditionOf({ state, health, error }: ServiceEntry): string {
  if (state === "waiting" || state === "starting")
    return error === undefined ? "starting" : "retrying";
  return state === "unhealthy" && health === "degraded" ? health : state;
}

export function hasEnded({ state }: ServiceEntry): boolean {
  return state === "stopped" || state === "failed" || state === "skipped";
}

/** What an instance that is stopping, or has been replaced, still waits for. */
export function describeRest({ state, waitingFor = [] }: ShownService): string {
  if (state !== "stopping") return "its users to stop";
  const words = waitingFor.join(": ") || "its tasks and cleanups";
  return words[0]!.toLowerCase() + words.slice(1);
}

/** Whether a change is in its first state, in which the old instances are still in use. */
export function isPreparing({ kind, state }: EventOf<"refresh">): boolean {
  return state === (kind === "refresh" ? "starting" : "stopping");
}
