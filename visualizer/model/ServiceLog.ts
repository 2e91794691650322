import type { EventOf, Json, ShownService } from "../../src/inspect/stream/StreamEvent.js";
import type { Moment } from "./events.js";

export type ServiceEntry = Omit<EventOf<"service">, "type" | "app"> & {
  /** Whether it only says again what another row of the log says. */
  isRepeat?: boolean;
  /** Whether entries of this service may have been dropped just before it. */
  followsHole?: boolean;
};

/** Of repeats in a row, only this many of the latest are kept. */
const MAX_REPEATS = 60;
/** How many of a service's earliest entries are kept when their part of the log is dropped. */
const MAX_KEPT_FROM_DROPPED = 100;

/** What has been told of each service of one app, so that any moment can be looked up. */
export class ServiceLog {
  /** Counts changes, for those who cache what they derive. */
  version = 0;
  readonly #entries = new Map<string, ServiceEntry[]>();

  get names(): string[] {
    return [...this.#entries.keys()];
  }

  take(entry: ServiceEntry): void {
    const entries = this.#entries.get(entry.name) ?? [];
    // An entry that stands for a gap arrives after those that followed the gap.
    entries.splice(entries.findLastIndex(({ seq }) => seq <= entry.seq) + 1, 0, entry);
    const firstRepeat = entries.findLastIndex(({ isRepeat }) => !isRepeat) + 1;
    if (entries.length - firstRepeat > MAX_REPEATS) {
      const [lost] = entries.splice(firstRepeat, 1);
      const next = lost!.current && entries.slice(firstRepeat).find(({ current }) => current);
      if (next) next.followsHole = true;
    }
    this.#entries.set(entry.name, entries);
    this.version++;
  }

  /** A service's entries up to and including `seq`, for all its instances. */
  entriesUpTo(name: string, seq: number): ServiceEntry[] {
    return this.#entries.get(name)?.filter((entry) => entry.seq <= seq) ?? [];
  }

  /** How the instance in use stood just after the entry `seq`. */
  statusAt(name: string, seq: number): ServiceEntry | undefined {
    return this.#entries.get(name)?.findLast((entry) => entry.current && entry.seq <= seq);
  }

  /** How each service's instance in use stood just after the entry `seq`. */
  allAt(seq: number): ServiceEntry[] {
    return this.names.flatMap((name) => this.statusAt(name, seq) ?? []);
  }

  /** The instances that lived beside the one in use: old ones, and a new one before its takeover. */
  othersAt(name: string, seq: number): { old: ServiceEntry[]; next: ServiceEntry | undefined } {
    const old = new Map<number, ServiceEntry>();
    let inUse: ServiceEntry | undefined;
    let next: ServiceEntry | undefined;
    for (const entry of this.entriesUpTo(name, seq)) {
      if (entry.current) {
        // An instance may have ended in the hole.
        if (entry.followsHole) old.clear();
        // An instance that was replaced says nothing more until its users have stopped.
        else if (inUse && entry.cause === "takeover")
          old.set(inUse.instance, { ...inUse, since: entry.at });
        inUse = entry;
      } else if (inUse && entry.instance < inUse.instance) old.set(entry.instance, entry);
      else if (entry.instance >= (next?.instance ?? 0)) next = entry;
      if (hasEnded(entry)) old.delete(entry.instance);
    }
    const isComing = next && !hasEnded(next) && next.instance > (inUse?.instance ?? 0);
    return { old: [...old.values()], next: isComing ? next : undefined };
  }

  /** The masked table that an instance started with. */
  configOf({ name, instance }: ShownService): Json | undefined {
    const entries = this.#entries.get(name) ?? [];
    return entries.findLast((entry) => entry.instance === instance && "config" in entry)?.config;
  }

  /** Supplies, from the present, the states and tables that a gap left out. */
  bridge(gap: Moment, services: readonly ShownService[]): void {
    for (const service of services) {
      const latest = this.statusAt(service.name, Infinity);
      if (!latest || latest.seq < gap.seq) {
        this.take({ ...service, ...gap, cause: "state", current: true, followsHole: true });
      } else if (service.config !== undefined) {
        latest.config = service.config;
      }
    }
  }

  /** Thins out a forgotten range of `seq`. Its earliest entries stay, and those that later moments rest on. */
  forget(after: number, last: number): void {
    for (const [name, entries] of this.#entries) {
      const inRange = entries.filter(({ seq }) => seq > after && seq <= last);
      if (inRange.length <= MAX_KEPT_FROM_DROPPED) continue;
      const status = this.statusAt(name, last)!;
      const lost = new Set(inRange.slice(MAX_KEPT_FROM_DROPPED));
      if (lost.delete(status)) {
        Object.assign(status, { followsHole: true, config: this.configOf(status) });
      }
      this.#entries.set(
        name,
        entries.filter((entry) => !lost.has(entry)),
      );
    }
    this.version++;
  }
}

export function hasEnded({ state }: ServiceEntry): boolean {
  return state === "stopped" || state === "failed" || state === "skipped";
}

/** Whether an entry tells of a failure as it happens. Later entries only carry its error along. */
export function isFailure({ cause, state }: ServiceEntry): boolean {
  return cause.endsWith(".failed") || (cause === "state" && state === "failed");
}

/** What an instance that is stopping still waits for. */
export function describeRest({ waitingFor = [] }: { waitingFor?: string[] | undefined }): string {
  const words = waitingFor.join(": ") || "its tasks and cleanups";
  return words[0]!.toLowerCase() + words.slice(1);
}
