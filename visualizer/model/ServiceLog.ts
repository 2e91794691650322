import type { EventOf, Json, ShownService } from "../../src/inspect/stream/StreamEvent.js";
import type { Moment } from "./events.js";

export type ServiceEntry = Omit<EventOf<"service">, "type" | "app">;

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
        this.take({ ...service, ...gap, cause: "state", current: true });
      } else if (service.config !== undefined) {
        latest.config = service.config;
      }
    }
  }

  /** Drops the entries of a forgotten range of `seq`, except those that later moments rest on. */
  forget(after: number, last: number): void {
    for (const [name, entries] of this.#entries) {
      const status = this.statusAt(name, last);
      const hasLiveConfig = (entry: ServiceEntry): boolean =>
        "config" in entry && entry.instance === status?.instance;
      const isNeeded = new Set([status, entries.findLast(hasLiveConfig)]);
      const kept = entries.filter((one) => one.seq <= after || one.seq > last || isNeeded.has(one));
      this.#entries.set(name, kept);
    }
    this.version++;
  }
}
