import type { JournalEvent } from "./JournalEvent.js";

export interface Entry {
  /** Counts from 1 with no holes, so a jump shows where entries were dropped. */
  seq: number;
  at: number;
  event: JournalEvent;
}

const LATEST = 1000;
/** Room for the start of 10,000 async plugins. A start that never ends must still be bounded. */
export const START = 50_000;

/**
 * The history of one app, for those who attach late: its start, its milestones, and the latest 1,000
 * entries. Config is kept as changes, since a thousand copies of a large table would be large.
 */
export class Journal {
  readonly listeners = new Set<(entry: Entry) => void>();
  /** Says whether an event after the start is kept for good. It must pick only a bounded number. */
  isMilestone?: (event: JournalEvent) => boolean;
  /** By the millisecond. An object for each entry, or one long array, slows a large start. */
  readonly #start: { at: number; events: JournalEvent[] }[] = [];
  readonly #milestones: Entry[] = [];
  readonly #latest: Entry[] = [];
  #seq = 0;
  #room = START;

  /** Hears each new entry, perhaps inside the actor's turn. It must not throw. Returns its remover. */
  subscribe(listener: (entry: Entry) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  record(event: JournalEvent): void {
    const seq = ++this.#seq;
    const at = Date.now();
    if (this.#room > 0) this.#keepAsStart(at, event);
    else this.#keepAsLatest({ seq, at, event });
    if (!this.listeners.size) return;
    for (const listener of [...this.listeners]) {
      if (this.listeners.has(listener)) listener({ seq, at, event });
    }
  }

  /** What is kept for good: the start, and any later milestone that is not among the latest. */
  start(): Entry[] {
    let seq = 0;
    return this.#start
      .flatMap(({ at, events }) => events.map((event) => ({ seq: ++seq, at, event })))
      .concat(this.#milestones.filter((entry) => entry.seq < this.#latest[0]!.seq));
  }

  latest(): Entry[] {
    return [...this.#latest];
  }

  /** All that is kept, in order, for those who need neither its place nor its time. */
  events(): JournalEvent[] {
    return [...this.start(), ...this.#latest].map(({ event }) => event);
  }

  #keepAsStart(at: number, event: JournalEvent): void {
    const last = this.#start.at(-1);
    if (last?.at === at) last.events.push(event);
    else this.#start.push({ at, events: [event] });
    // Writes and errors hold on to users' data, so the start has room for only 1,000 of them.
    const about =
      event.type === "service" ? event.status : "problem" in event ? event.problem : event;
    this.#room -= event.type === "config" || "error" in about ? START / LATEST : 1;
    if (event.type === "transition" && event.to !== "ready") this.#room = 0;
  }

  #keepAsLatest(entry: Entry): void {
    // An app makes only a handful of transitions, and the rest makes no sense without them.
    const { event } = entry;
    if (event.type === "transition" || this.isMilestone?.(event)) this.#milestones.push(entry);
    if (this.#latest.push(entry) > LATEST) this.#latest.shift();
  }
}
