import type { EventOf, ShownService } from "../../src/inspect/stream/StreamEvent.js";
import { Tracks } from "./Tracks.js";

export type ServiceEntry = Omit<EventOf<"service">, "type" | "app">;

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

  /** The instances that lived beside the one in use: old ones, and a new one before its takeover. */
  othersAt(name: string, seq: number): { old: ServiceEntry[]; next: ServiceEntry | undefined } {
    const old = new Map<number, ServiceEntry>();
    let inUse: ServiceEntry | undefined;
    let next: ServiceEntry | undefined;
    for (const entry of this.knownAt(name, seq)) {
      if (entry.current) {
        // An instance that was replaced says nothing more until its users have stopped.
        if (inUse && entry.cause === "takeover")
          old.set(inUse.instance, { ...inUse, since: entry.at });
        inUse = entry;
      } else if (inUse && entry.instance < inUse.instance) old.set(entry.instance, entry);
      else if (entry.instance >= (next?.instance ?? 0)) next = entry;
      if (hasEnded(entry)) old.delete(entry.instance);
    }
    const isComing = next && !hasEnded(next) && next.instance > (inUse?.instance ?? 0);
    return { old: [...old.values()], next: isComing ? next : undefined };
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
