import type { JournalEvent } from "./JournalEvent.js";

export interface Entry {
  /** Counts from 1 with no holes, so a jump shows where entries were dropped. */
  seq: number;
  at: number;
  event: JournalEvent;
}

const LATEST = 1000;
/** Room for the start of 10,000 async plugins. A start that never ends must still be bounded. */
const START = 50_000;

/**
 * The history of one app, for those who attach late: its start, its milestones, and the latest 1,000
 * entries. Config is kept as changes, since a thousand copies of a large table would be large.
 */
export class Journal {
  readonly listeners = new Set<(entry: Entry) => void>();
  /** Says whether an event after the start is kept for good. It must pick only a bounded number. */
  isMilestone?: (event: JournalEvent) => boolean | undefined;
  /** By the millisecond. An object for each entry, or one long array, slows a large start. */
  readonly #start: { at: number; events: JournalEvent[] }[] = [];
  readonly #milestones: Entry[] = [];
  readonly #latest: Entry[] = [];
  readonly #onQuote: () => void;
  #seq = 0;
  #room = START;

  /** `onQuote` hears of each event that may quote a secret, before anything is dropped for it. */
  constructor(onQuote: () => void) {
    this.#onQuote = onQuote;
  }

  /** Hears each new entry, perhaps inside the actor's turn. It must not throw. Returns its remover. */
  subscribe(listener: (entry: Entry) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  record(event: JournalEvent): void {
    // The start is kept whole, with any secret that its labels may quote.
    const isLateLabel = event.type === "lock" && event.kind === "wait" && this.#room <= 0;
    if (isLateLabel || errorOf(event) !== undefined) this.#onQuote();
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
      .concat(this.#olderMilestones());
  }

  latest(): Entry[] {
    return [...this.#latest];
  }

  /** All that is kept, in order, for those who need neither its place nor its time. */
  events(): JournalEvent[] {
    const later = [...this.#olderMilestones(), ...this.#latest].map(({ event }) => event);
    return this.#start.flatMap(({ events }) => events).concat(later);
  }

  /** The errors and labels among them. */
  quotes(): unknown[] {
    return this.events().map((event) => (event.type === "lock" ? event.label : errorOf(event)));
  }

  #olderMilestones(): Entry[] {
    return this.#milestones.filter((entry) => entry.seq < this.#latest[0]!.seq);
  }

  #keepAsStart(at: number, event: JournalEvent): void {
    const last = this.#start.at(-1);
    if (last?.at === at) last.events.push(event);
    else this.#start.push({ at, events: [event] });
    // Writes and errors hold on to users' data, so the start has room for only 1,000 of them.
    this.#room -= event.type === "config" || errorOf(event) !== undefined ? START / LATEST : 1;
    if (event.type === "transition" && event.to !== "ready") this.#room = 0;
  }

  #keepAsLatest(entry: Entry): void {
    // An app makes only a handful of transitions, and the rest makes no sense without them.
    const { event } = entry;
    if (event.type === "transition" || this.isMilestone?.(event)) this.#milestones.push(entry);
    if (this.#latest.push(entry) > LATEST) this.#latest.shift();
  }
}

function errorOf(event: JournalEvent): unknown {
  if (event.type === "service") return event.status.error;
  if (event.type === "problem") return event.problem.error;
  return "error" in event ? event.error : undefined;
}
