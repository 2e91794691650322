import type { Happening } from "./Happening.js";

export interface Entry {
  /** Counts from 1 with no holes, so a jump shows where entries were dropped. */
  seq: number;
  at: number;
  what: Happening;
}

const LATEST = 1000;
/** Room for the start of 10,000 async plugins. A start that never ends must still be bounded. */
export const START = 50_000;

/**
 * The history of one app, for those who attach late: its start, and the latest 1,000 entries.
 * Config is kept as changes, since a thousand copies of a large table would not be small.
 */
export class Journal {
  readonly listeners = new Set<(entry: Entry) => void>();
  /** By the millisecond. An object for each entry, or one long array, slows a large start. */
  readonly #start: { at: number; happenings: Happening[] }[] = [];
  /** An app makes only a handful of transitions, and the rest makes no sense without them. */
  readonly #transitions: Entry[] = [];
  readonly #ring: Entry[] = [];
  #oldest = 0;
  #seq = 0;
  #room = START;

  /** Hears each new entry, perhaps inside the actor's turn. It must not throw. Returns its remover. */
  subscribe(listener: (entry: Entry) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  record(what: Happening): void {
    const seq = ++this.#seq;
    const at = Date.now();
    if (this.#room > 0) this.#keepAsStart(at, what);
    else this.#keepAsLatest({ seq, at, what });
    if (!this.listeners.size) return;
    for (const listener of [...this.listeners]) {
      if (this.listeners.has(listener)) listener({ seq, at, what });
    }
  }

  /** What is kept for good: the start, and any later transition that is not among the latest. */
  start(): Entry[] {
    let seq = 0;
    return this.#start
      .flatMap(({ at, happenings }) => happenings.map((what) => ({ seq: ++seq, at, what })))
      .concat(this.#transitions);
  }

  latest(): Entry[] {
    return [...this.#ring.slice(this.#oldest), ...this.#ring.slice(0, this.#oldest)];
  }

  /** All that is kept, in order, for those who need neither its place nor its time. */
  happenings(): Happening[] {
    const later = [...this.#transitions, ...this.latest()].map(({ what }) => what);
    return this.#start.flatMap(({ happenings }) => happenings).concat(later);
  }

  #keepAsStart(at: number, what: Happening): void {
    const last = this.#start.at(-1);
    if (last?.at === at) last.happenings.push(what);
    else this.#start.push({ at, happenings: [what] });
    // Writes and errors hold on to users' data, so the start has room for only 1,000 of them.
    this.#room -= what.type === "config" || "error" in what ? START / LATEST : 1;
    if (what.type === "transition" && what.to !== "ready") this.#room = 0;
  }

  #keepAsLatest(entry: Entry): void {
    const dropped = this.#ring[this.#oldest];
    if (dropped?.what.type === "transition") this.#transitions.push(dropped);
    this.#ring[this.#oldest] = entry;
    this.#oldest = (this.#oldest + 1) % LATEST;
  }
}
